"""Figures as inline SVG. They use presentation attributes only, because WeasyPrint applies no CSS inside SVG."""
