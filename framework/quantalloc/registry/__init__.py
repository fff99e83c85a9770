"""Hooks, discovery, look-up by name, and typed parameters."""

from quantalloc.registry.lookup import Registry, as_list, registry_for, with_file_access

__all__ = ["Registry", "as_list", "registry_for", "with_file_access"]
