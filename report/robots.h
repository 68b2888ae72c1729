/*
 * Tells mail that a program wrote from mail that a person wrote. A field or an address that only
 * programs use is enough. A subject, or a part of a name, is a guess, and needs a second sign.
 */
#pragma once

#include "report/facts.h"

/* Whether the message is a bounce, an automatic reply or the like. */
bool robot_wrote_message(const struct facts *facts);

/* Whether it comes from an address that no person reads. */
bool robot_is_sender(const struct facts *facts);

/* Whether its envelope sender collects the bounces of a list. */
bool robot_collects_bounces(const struct facts *facts);
