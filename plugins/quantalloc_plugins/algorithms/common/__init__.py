"""What the families of algorithms share. It registers nothing."""
