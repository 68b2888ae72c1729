/* What the graph does with the entries that a lookup has found. A search that fails defers. */
#pragma once

#include "lda/directory/source.h"

source_follower graph_follow;
