"""The exceptions that `pricing` raises on purpose."""


class PricingError(ValueError):
    """An input that cannot be priced.

    `field` is a dotted path such as `market.volatility`, `message` says what is wrong with it and
    `remedy` what to do instead.
    """

    def __init__(self, field: str, message: str, remedy: str) -> None:
        super().__init__(field, message, remedy)
        self.field = field
        self.message = message
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.field}: {self.message} {self.remedy}"


class InvalidInputError(PricingError):
    """A value is outside its range, or contradicts another."""


class UnpriceableError(PricingError):
    """Each value is valid, but together they overflow or are beyond the method's reach."""
