"""All that ships with quantalloc, registered by entry point as any other package would be."""
