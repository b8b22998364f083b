"""Wind-fatigue monitoring for light poles, high masts and signal arms."""
