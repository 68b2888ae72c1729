/* The fields that Doorstep puts in front of a message. */
#pragma once

#include "lda/deliver/delivery.h"

/* Return-Path, Original-Recipient and, unless the MTA has added it, Delivered-To. */
struct bytes trace_for_mailbox(const struct delivery *delivery);
