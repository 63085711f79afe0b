"""Which rows name the columns, which are observations, and which are neither."""
