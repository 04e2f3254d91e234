"""Edits of one image. Each describes a scene, and leaves the rest to `render`."""
