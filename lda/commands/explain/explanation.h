/*
 * What a dry run showed. It is put together once, as JSON, and the text for people is made from
 * that. Nothing here can fail.
 */
#pragma once

#include <jansson.h>

#include "lda/commands/explain/rehearsal.h"

json_t *explanation_of(const struct rehearsal *rehearsal, const struct delivery *delivery);

void explanation_print(const json_t *explanation);
