"""The screens. Each shows a part of the document as controls, or a result; none holds a state."""
