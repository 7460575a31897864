"""From blocks of columns to their levels, and to small integer codes."""
