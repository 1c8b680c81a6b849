"""How the statistics are made fast: layouts, tiles, ranking, random words and compiler options. All private."""
