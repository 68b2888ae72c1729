#include "lda/service/metrics.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "lda/system/shared_memory.h"

enum family {
    DELIVERIES,
    REPORTS_SENT,
    REPORTS_WITHHELD,
    DIRECTORY_ERRORS,
    CACHE_HITS,
    POLICY_REFUSALS,
    FAMILIES
};

static const struct {
    const char *name, *help;
    const char *labels[2];
} families[FAMILIES] = {
    [DELIVERIES] = {"deliveries_total",
                    "LMTP recipients, by the status of their reply.",
                    {"status"}},
    [REPORTS_SENT] = {"reports_sent_total", "DSNs, MDNs and replies that were sent.", {"kind"}},
    [REPORTS_WITHHELD] = {"reports_withheld_total",
                          "DSNs, MDNs and replies that were not sent.",
                          {"kind", "reason"}},
    [DIRECTORY_ERRORS] = {"directory_errors_total", "Failures of an LDAP server.", {"server"}},
    [CACHE_HITS] = {"cache_hits_total", "Lookups that the cache answered."},
    [POLICY_REFUSALS] = {"policy_refusals_total",
                         "Recipients that the policy socket refused.",
                         {"status"}},
};

/* The upper bounds of a histogram's buckets, in microseconds. */
static const int64_t bounds[] = {250,    500,    1000,   2500,    5000,    10000,    25000,   50000,
                                 100000, 250000, 500000, 1000000, 2500000, 10000000, 60000000};

/* Another server's reply can bring any status, so the number of counters needs a limit. */
enum { COUNTER_LIMIT = 1024, VALUE_SIZE = 128 };

enum { COUNTER_FREE, COUNTER_BEING_NAMED, COUNTER_NAMED };

struct counter_name {
    enum family family;
    char values[2][VALUE_SIZE]; /* of the labels, padded with NULs */
};

/* Nobody waits for a counter that is being named, so two may get one name. Printing adds them. */
struct counter {
    atomic_int state;
    struct counter_name name;
    _Atomic uint64_t count;
};

struct histogram {
    _Atomic uint64_t buckets[COUNT(bounds) + 1];
    _Atomic int64_t sum;
};

struct shared_metrics {
    struct counter counters[COUNTER_LIMIT];
    struct histogram delivery_time, lookup_time;
};

static struct shared_metrics *shared;

/* Leaves out what a label's value would have to escape. */
static void set_value(char *value, const char *text)
{
    for (size_t i = 0; i < VALUE_SIZE - 1 && text[i] != '\0'; i++) {
        bool is_plain = text[i] >= ' ' && text[i] <= '~' && strchr("\"\\", text[i]) == NULL;

        value[i] = (char)(is_plain ? text[i] : '?');
    }
}

static bool has_name(const struct counter *counter, const struct counter_name *name)
{
    return counter->state == COUNTER_NAMED && memcmp(&counter->name, name, sizeof *name) == 0;
}

static void add(enum family family, const char *first, const char *second, uint64_t amount)
{
    struct counter_name name = {family};

    if (shared == NULL)
        return;
    set_value(name.values[0], first);
    set_value(name.values[1], second);
    EACH_ROW (counter, shared->counters) {
        int free_state = COUNTER_FREE;

        if (counter->state == COUNTER_FREE &&
            atomic_compare_exchange_strong(&counter->state, &free_state, COUNTER_BEING_NAMED)) {
            counter->name = name;
            counter->state = COUNTER_NAMED;
        }
        if (has_name(counter, &name)) {
            counter->count += amount;
            return;
        }
    }
}

static void observe(struct histogram *histogram, int64_t microseconds)
{
    size_t bucket = 0;

    while (bucket < COUNT(bounds) && microseconds > bounds[bucket])
        bucket++;
    histogram->buckets[bucket]++;
    histogram->sum += microseconds;
}

bool metrics_open(const struct config *config, struct outcome *why)
{
    static const char *const kinds[] = {"dsn", "mdn", "reply"};

    if (config->serve.metrics == NULL)
        return true;
    shared = shared_memory_new(sizeof *shared, why);
    if (shared == NULL)
        return false;
    /* Prometheus sees the first increase of a counter only if it has seen it at zero. */
    add(DELIVERIES, "2.0.0", "", 0);
    add(CACHE_HITS, "", "", 0);
    EACH_ROW (kind, kinds)
        add(REPORTS_SENT, *kind, "", 0);
    EACH (uri, &config->directory.uris)
        add(DIRECTORY_ERRORS, *uri, "", 0);
    return true;
}

void metrics_count_status(const char *status)
{
    add(DELIVERIES, status, "", 1);
}

void metrics_count_policy_refusal(const char *status)
{
    add(POLICY_REFUSALS, status, "", 1);
}

void metrics_time_delivery(int64_t microseconds)
{
    if (shared != NULL)
        observe(&shared->delivery_time, microseconds);
}

static void count_report(const char *kind, struct answer answer)
{
    if (answer.result == ANSWER_NOT_CONSIDERED)
        return;
    if (answer.result == ANSWER_SENT)
        add(REPORTS_SENT, kind, "", 1);
    else
        add(REPORTS_WITHHELD, kind, answer.word, 1);
}

void metrics_count_reports(const struct delivery *delivery)
{
    count_report("dsn", delivery->answers.dsn);
    count_report("mdn", delivery->answers.mdn);
    count_report("reply", delivery->answers.reply);
}

void metrics_count_lookup(const struct lookup_tally *tally, int64_t microseconds)
{
    if (shared == NULL)
        return;
    observe(&shared->lookup_time, microseconds);
    if (tally->cached)
        add(CACHE_HITS, "", "", 1);
    EACH (uri, &tally->failed_servers)
        add(DIRECTORY_ERRORS, *uri, "", 1);
}

static void print_heading(struct text *out, const char *name, const char *type, const char *help)
{
    text_format(out, "# HELP doorstep_%s %s\n# TYPE doorstep_%s %s\n", name, help, name, type);
}

/* Prints nothing for a counter that has the name of an earlier one. */
static void print_counter(struct text *out, const struct counter *counter)
{
    const struct counter_name *name = &counter->name;
    const char *const *labels = families[name->family].labels;
    uint64_t sum = 0;

    EACH_ROW (other, shared->counters) {
        if (!has_name(other, name))
            continue;
        if (other < counter)
            return;
        sum += other->count;
    }
    text_format(out, "doorstep_%s", families[name->family].name);
    for (size_t i = 0; i < COUNT(name->values) && labels[i] != NULL; i++)
        text_format(out, "%c%s=\"%s\"", i == 0 ? '{' : ',', labels[i], name->values[i]);
    text_format(out, "%s %" PRIu64 "\n", labels[0] != NULL ? "}" : "", sum);
}

static void print_histogram(struct text *out, const struct histogram *histogram, const char *name,
                            const char *help)
{
    uint64_t count = 0;

    print_heading(out, name, "histogram", help);
    for (size_t i = 0; i < COUNT(bounds); i++) {
        count += histogram->buckets[i];
        text_format(out, "doorstep_%s_bucket{le=\"%g\"} %" PRIu64 "\n", name,
                    (double)bounds[i] / 1e6, count);
    }
    count += histogram->buckets[COUNT(bounds)];
    text_format(out, "doorstep_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, count);
    text_format(out, "doorstep_%s_sum %.6f\n", name, (double)histogram->sum / 1e6);
    text_format(out, "doorstep_%s_count %" PRIu64 "\n", name, count);
}

static void print_gauge(struct text *out, int value, const char *name, const char *help)
{
    print_heading(out, name, "gauge", help);
    text_format(out, "doorstep_%s %d\n", name, value);
}

void metrics_print(struct text *out, const struct seats *seats)
{
    int busy = seats_count(seats, PROTOCOL_LOOKUP) + seats_count(seats, PROTOCOL_LMTP) +
               seats_count(seats, PROTOCOL_POLICY);

    for (enum family family = 0; family < FAMILIES; family++) {
        print_heading(out, families[family].name, "counter", families[family].help);
        EACH_ROW (counter, shared->counters)
            if (counter->state == COUNTER_NAMED && counter->name.family == family)
                print_counter(out, counter);
    }
    print_histogram(out, &shared->delivery_time, "delivery_duration_seconds",
                    "Time from the start of a recipient's delivery to its reply.");
    print_histogram(out, &shared->lookup_time, "lookup_duration_seconds",
                    "Time of a directory lookup, cached or not.");
    print_gauge(out, busy, "workers_busy", "Workers that have a lookup, LMTP or policy client.");
    print_gauge(out, seats_count(seats, SEAT_IDLE), "workers_idle", "Workers without a client.");
}
