"""The built-in rules and theories. They use the same public interface as any plugin."""
