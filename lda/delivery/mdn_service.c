#include "lda/delivery/mdn_service.h"

#include <sys/socket.h>
#include <unistd.h>

#include "lda/delivery/report_templates.h"
#include "lda/directory/netstring.h"
#include "lda/directory/wire.h"
#include "lda/modules/mime_module.h"
#include "lda/system/connect.h"
#include "lda/system/file.h"

#define TAG_START "mdn-"
#define TAG TAG_START VERSION

enum { PATIENCE_MS = 1000 };

/* The facts that are strings. Only a DSN needs "envid", and "arrival". */
static const size_t string_facts[] = {
    offsetof(struct facts, sender),        offsetof(struct facts, person),
    offsetof(struct facts, recipient),     offsetof(struct facts, public_address),
    offsetof(struct facts, original.type), offsetof(struct facts, original.address),
    offsetof(struct facts, hostname),      offsetof(struct facts, postmaster),
    offsetof(struct facts, languages),
};

static void add_facts(struct text *frame, const struct facts *facts)
{
    EACH_ROW (offset, string_facts)
        netstring_add_string(frame, *(const char *const *)((const char *)facts + *offset));
    netstring_add_list(frame, facts->trusted_ids);
    netstring_add_number(frame, facts->is_stored);
    netstring_add_number(frame, facts->is_filed_as_junk);
    netstring_add_number(frame, facts->is_internal);
    netstring_add_number(frame, facts->header->cut_short);
    netstring_add(frame, facts->start);
    EACH (field, facts->header) {
        netstring_add(frame, field->raw);
        netstring_add(frame, field->name);
        netstring_add(frame, field->value);
    }
}

static bool take_flag(struct bytes *rest, bool *flag)
{
    uint64_t number;

    if (!netstring_take_number(rest, &number))
        return false;
    *flag = number != 0;
    return true;
}

static bool read_facts(struct arena *arena, struct bytes rest, struct facts *facts)
{
    struct strings *trusted_ids = arena_alloc(arena, sizeof *trusted_ids);
    struct header *header = arena_alloc(arena, sizeof *header);

    *facts = (struct facts){.arena = arena, .header = header, .trusted_ids = trusted_ids};
    EACH_ROW (offset, string_facts)
        if (!netstring_take_string(arena, &rest, (const char **)((char *)facts + *offset)))
            return false;

    bool ok = netstring_take_list(arena, &rest, trusted_ids) &&
              take_flag(&rest, &facts->is_stored) && take_flag(&rest, &facts->is_filed_as_junk) &&
              take_flag(&rest, &facts->is_internal) && take_flag(&rest, &header->cut_short) &&
              netstring_take(&rest, &facts->start);
    while (ok && rest.length > 0) {
        struct field *field = PUSH(arena, header);

        ok = netstring_take(&rest, &field->raw) && netstring_take(&rest, &field->name) &&
             netstring_take(&rest, &field->value);
    }
    return ok;
}

static bool ask(struct delivery *delivery, const char *verb, unsigned choice,
                const struct facts *facts, struct bytes *result)
{
    if (delivery->mdn_service == NULL)
        return false;

    struct stream stream = stream_new(delivery->arena, -1, deadline_in(PATIENCE_MS));
    struct text request = text_new(delivery->arena);
    struct bytes answer, verdict;
    struct outcome ignored;

    netstring_add_string(&request, TAG);
    netstring_add_string(&request, verb);
    netstring_add_number(&request, choice);
    add_facts(&request, facts);

    bool ok = request.length <= WIRE_REQUEST_LIMIT &&
              connect_unix(delivery->mdn_service, stream.deadline, &stream.fd, &ignored) &&
              wire_send(&stream, text_bytes(&request), &ignored) &&
              wire_receive(&stream, WIRE_ANSWER_LIMIT, &answer, &ignored) &&
              netstring_take(&answer, &verdict) && bytes_equal(verdict, "done") &&
              netstring_take(&answer, result);
    file_drop(&stream.fd);
    if (!ok)
        delivery->mdn_service = NULL;
    return ok;
}

bool mdn_service_judge(struct delivery *delivery, const struct facts *facts, const char **refusal)
{
    struct bytes reason;

    if (!ask(delivery, "judge", delivery->recipient.settings.mdn, facts, &reason))
        return false;
    *refusal = reason.length > 0 ? bytes_string(delivery->arena, reason) : NULL;
    return true;
}

bool mdn_service_build(struct delivery *delivery, const struct facts *facts,
                       enum disposition disposition, struct bytes *report)
{
    return ask(delivery, "build", disposition, facts, report);
}

bool mdn_service_is_request(struct bytes request)
{
    struct bytes tag;

    return netstring_take(&request, &tag) && bytes_have_prefix(tag, TAG_START);
}

/* An agent with report.templates does not ask. One that is declined logs the broken file itself. */
static bool build(const struct mime_module *mime, const struct facts *facts, struct mdn mdn,
                  struct bytes *report)
{
    struct log log = log_new(facts->arena);
    struct outcome ignored;

    mdn.templates = templates_find(&(struct template_search){
        mime, facts, &log, .name = mime->mdn_wording_name(facts->arena, &mdn)});
    return log.pairs.length == 0 && mime->mdn_build(facts, &mdn, report, &ignored);
}

static bool carry_out(struct arena *arena, struct bytes rest, struct bytes *result)
{
    const struct mime_module *mime;
    struct bytes tag, verb;
    struct outcome ignored;
    struct facts facts;
    uint64_t choice;

    if (!netstring_take(&rest, &tag) || !bytes_equal(tag, TAG))
        return false;
    if (!netstring_take(&rest, &verb) || !netstring_take_number(&rest, &choice) ||
        !read_facts(arena, rest, &facts) || !module_mime(&mime, &ignored))
        return false;
    if (bytes_equal(verb, "build") && choice <= DISPOSITION_DELETED)
        return build(mime, &facts, (struct mdn){(enum disposition)choice}, result);
    if (!bytes_equal(verb, "judge") || choice > MDN_ALWAYS)
        return false;

    const char *refusal = mime->mdn_refusal(&facts, (enum mdn_policy)choice);
    *result = bytes_of(refusal != NULL ? refusal : "");
    return true;
}

struct bytes mdn_service_answer(struct arena *arena, int peer_fd, struct bytes request)
{
    struct text answer = text_new(arena);
    struct ucred peer;
    socklen_t size = sizeof peer;
    struct bytes result;

    bool is_own_account =
        getsockopt(peer_fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
    if (is_own_account && geteuid() != 0 && carry_out(arena, request, &result)) {
        netstring_add_string(&answer, "done");
        netstring_add(&answer, result);
    } else {
        netstring_add_string(&answer, "declined");
    }
    return text_bytes(&answer);
}
