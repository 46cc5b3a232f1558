"""Prints the OpenAPI document, for `make openapi`."""

import json

from app.service import create_app
from app.settings import Settings

if __name__ == "__main__":
    print(json.dumps(create_app(Settings()).openapi(), indent=2))
