"""Programs with claims for all sizes, which are put together from correct scenes and then spoilt a little."""
