"""The runs, tables and pictures of docs/validation.md: one module for each section."""
