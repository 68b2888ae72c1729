/* The one file that has to be compiled again for another SYSCONFDIR. */
#include "lda/config/config.h"

const char config_default_path[] = SYSCONFDIR "/doorstep/doorstep.conf";
