"""The analyses' chapters as one page, with its summary, workbook and letter.

Start with `assemble.py`.
"""
