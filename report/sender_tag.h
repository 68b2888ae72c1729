/*
 * Forwarders (SRS) and senders' own servers (BATV) put a tag that changes from day to day in the
 * envelope sender. The tag is not verified, so the address without it only says who is meant:
 * mail still goes to the tagged one.
 */
#pragma once

#include "mime/base/text.h"

/* The address without its tags, or as it was given. */
const char *sender_without_tag(struct arena *arena, const char *sender);
