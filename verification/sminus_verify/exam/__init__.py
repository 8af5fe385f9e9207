"""An exam that any finite element code can sit, with its own assembly. See docs/exam.md."""
