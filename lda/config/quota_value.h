/*
 * A quota as directories hold it: a size, Maildir++'s "1000000S,1000C", or Dovecot's rule
 * "*:storage=1G:messages=1000". A rule for one folder is a failure.
 */
#pragma once

#include "lda/config/value.h"

/* The slot is the whole "struct settings", since one value may give both limits. */
value_parser value_quota;
