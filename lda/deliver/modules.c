#include "lda/deliver/modules.h"

LOADER(digest)
LOADER(engine)
LOADER(gateway)
LOADER(mime)
LOADER(news)
LOADER(relay)
