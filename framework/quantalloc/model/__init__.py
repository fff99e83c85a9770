"""The nouns of the framework: instance, problem, allocation, result, and the plugin interfaces."""
