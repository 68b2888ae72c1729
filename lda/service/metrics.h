/*
 * What the service counts, in memory that all its processes share, and that count in Prometheus's
 * text format. Counting takes no lock and cannot fail. Without serve.metrics it does nothing.
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "lda/service/seats.h"

/* For the master, before it forks. The counts outlast a reload. */
bool metrics_open(const struct config *config, struct outcome *why);

/* Once for each recipient. A signal handler may call it. */
void metrics_count_status(const char *status);

void metrics_count_policy_refusal(const char *status);
void metrics_time_delivery(int64_t microseconds);
void metrics_count_reports(const struct delivery *delivery);
void metrics_count_lookup(const struct lookup_tally *tally, int64_t microseconds);

void metrics_print(struct text *out, const struct seats *seats);
