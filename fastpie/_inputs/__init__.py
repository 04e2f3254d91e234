"""Checks what users pass, and brings it into one form. Nothing reaches a kernel past this."""
