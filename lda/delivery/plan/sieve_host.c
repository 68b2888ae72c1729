#include "lda/delivery/plan/sieve_host.h"

#include "lda/delivery/plan/folder_choice.h"
#include "lda/delivery/plan/script_files.h"
#include "lda/delivery/program.h"
#include "lda/delivery/trace_fields.h"
#include "lda/modules/addresses.h"
#include "lda/system/file.h"

/* More than a variable holds. */
enum { OUTPUT_READ = 16 << 10 };

static bool check_folder(void *context, const struct sieve_filing *filing, struct outcome *why)
{
    return folder_check(context, folder_request_of(filing), why);
}

static bool has_folder(void *context, const struct sieve_filing *filing, bool *exists,
                       struct outcome *why)
{
    struct folder folder = {0};

    *exists = false;
    if (filing->folder[0] == '\0')
        return true;
    if (!folder_choose(context, folder_request_of(filing), &folder, why))
        return !outcome_is_passing_fault(why);
    *exists = folder.exists || equal_nocase(filing->folder, "INBOX");
    return true;
}

/* The claim keeps a copy that arrives at the same moment waiting. In doubt it is no duplicate. */
static bool has_mark(void *context, const struct sieve_mark *mark, bool *exists,
                     struct outcome *why)
{
    struct delivery *delivery = context;
    struct record record = delivery_mark(delivery, mark);
    bool won;

    *exists = false;
    if (delivery->ledger.mailbox == NULL)
        return true;
    if (ledger_claim(&delivery->ledger, &record, &won, why))
        *exists = !won;
    else
        log_warning(&delivery->log, "%s", why->text);
    return true;
}

static bool find_program(void *context, struct sieve_call *call, struct outcome *why)
{
    return program_find(context, call, why);
}

/* A program may add lines that end in LF to those that it was given with CRLF. */
static struct input output_of(const struct delivery *delivery, int *fd)
{
    struct input input = input_from_file(fd);

    input.crlf = delivery->config->sieve.program_line_end == PROGRAM_CRLF;
    return input;
}

/* Output that is no message leaves the message as it was. */
static bool take_message(struct delivery *delivery, const struct sieve_call *call, int *fd,
                         struct sieve_answer *answer, struct outcome *why)
{
    struct message *message = arena_alloc(delivery->arena, sizeof *message);
    bool received = message_receive(message, delivery->arena, output_of(delivery, fd), why);

    *PUSH(delivery->arena, &delivery->filtered) = message;
    if (!received && why->error != 0)
        return false;
    if (!received || message->header_length == 0) {
        log_warning(&delivery->log, "the program \"%s\" wrote no message", call->name);
        return true;
    }
    *answer = (struct sieve_answer){.succeeded = true, .message = message};
    log_pair(&delivery->log, "filtered", call->name);
    return message_spool(message, why);
}

static bool take_text(struct delivery *delivery, int *fd, struct sieve_answer *answer,
                      struct outcome *why)
{
    struct input input = input_from_file(fd);
    struct text text = text_new(delivery->arena);

    if (!input_fill(&input, &text, OUTPUT_READ, why))
        return false;
    *answer = (struct sieve_answer){.succeeded = true, .output = text_bytes(&text)};
    return true;
}

/* A dry run goes on as if the program had succeeded and changed nothing. */
static bool call_program(void *context, const struct sieve_call *call, struct sieve_answer *answer,
                         struct outcome *why)
{
    struct delivery *delivery = context;
    struct program_run run;
    bool ok = true;

    *answer = (struct sieve_answer){.succeeded = delivery->is_dry_run};
    if (delivery->is_dry_run) {
        log_note(&delivery->log, "not run:", call->path);
        return true;
    }
    if (!program_run(delivery, call, &run, why))
        return false;
    if (run.complaint != NULL)
        log_pair(&delivery->log, "program", run.complaint);
    else if (call->kind == SIEVE_FILTER)
        ok = take_message(delivery, call, &run.output, answer, why);
    else
        ok = take_text(delivery, &run.output, answer, why);
    file_drop(&run.output);
    return ok;
}

struct sieve_host sieve_host_for_checks(struct delivery *delivery)
{
    return (struct sieve_host){.config = delivery->config,
                               .context = delivery,
                               .load = scripts_load_included,
                               .check_folder = check_folder,
                               .has_folder = has_folder,
                               .has_mark = has_mark,
                               .find_program = find_program,
                               .call = call_program};
}

/* As in dovecot-lda. The sender may have written the field, so only scripts see it. */
static const char *envelope_to(const struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    const char *source = delivery->config->sieve.envelope_to;
    struct strings addresses = {0};
    struct outcome ignored;

    if (equal_nocase(source, "final"))
        return envelope->recipient;
    if (envelope->has_original_flag)
        return envelope->received_as;
    if (source == NULL)
        return envelope->recipient;

    const char *value = header_text(delivery->arena, &delivery->message->header, source);
    if (value != NULL && module_addresses(delivery->arena, value, &addresses, &ignored) &&
        addresses.count > 0 && address_is_valid(addresses.items[0]))
        return addresses.items[0];
    return envelope->recipient;
}

struct sieve_host sieve_host_of(struct delivery *delivery)
{
    const struct envelope *envelope = &delivery->envelope;
    bool has_folder_flag = delivery->folder != NULL && delivery->folder[0] != '\0';
    struct sieve_host host = sieve_host_for_checks(delivery);

    host.message = delivery->message;
    host.edited = delivery->plan.script.kept.message;
    host.flags = delivery->plan.script.flags;
    host.trace = header_scan(delivery->arena, trace_for_mailbox(delivery));
    host.sender = envelope->sender;
    host.recipient = envelope_to(delivery);
    host.original = program_original_recipient(delivery);
    host.user = program_user(delivery);
    host.default_folder = has_folder_flag ? delivery->folder : "INBOX";
    host.rules = delivery->rules;
    host.now = delivery->arrival;
    return host;
}
