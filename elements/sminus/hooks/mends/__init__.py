"""What would crash, hang or raise. Without one of these hooks, `install` warns and goes on."""
