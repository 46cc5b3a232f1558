"""The shapes of requests and responses, as OpenAPI shows them."""
