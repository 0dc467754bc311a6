class LexisScan:
    pass
