#include "lda/deliver/modules.h"

LOADER(digest)
LOADER(sieve_engine)
LOADER(gateway)
LOADER(mime)
LOADER(news)
LOADER(relay)
