"""Clean scenes: crops of photographs, and pictures made by code."""
