#include "lda/sieve/variables.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "lda/sieve/lexer.h"

#define GLOBAL "global."

enum { VARIABLE_LIMIT = 512, EXPANDED_STRING_LIMIT = 1 << 20 };

static size_t name_part_length(const char *at)
{
    return isdigit((unsigned char)*at) ? strspn(at, "0123456789") : identifier_length(at);
}

/* The name in the variable-ref at "at". It is empty if there is none. */
static struct bytes reference_at(const char *at)
{
    static const struct bytes none = {"", 0};

    if (at[0] != '$' || at[1] != '{')
        return none;

    struct bytes name = {at + 2, name_part_length(at + 2)};
    bool may_be_namespace = identifier_length(name.data) > 0;
    while (may_be_namespace && name.data[name.length] == '.') {
        size_t part = name_part_length(name.data + name.length + 1);

        if (part == 0)
            return none;
        name.length += 1 + part;
    }
    return name.data[name.length] == '}' ? name : none;
}

/* The required extension whose namespace the name is in, or NULL. */
static const struct extension *namespace_of(const struct script *script, struct bytes name)
{
    for (size_t i = 0; i < script->language->count; i++) {
        const struct extension *extension = script->language->items[i];

        if (extension->namespace == NULL || (script->required & extension_bit(i)) == 0)
            continue;
        if (bytes_have_prefix_nocase(name, extension->namespace))
            return extension;
    }
    return NULL;
}

bool variable_check_name(struct checker *checker, struct position at, struct bytes name)
{
    struct bytes bare = name;

    if (bytes_have_prefix_nocase(name, GLOBAL) && script_requires(checker->script, "include"))
        bare = bytes_from(name, strlen(GLOBAL));
    if (bare.length == 0 || identifier_length(bare.data) != bare.length)
        return FAIL_CHECK(checker, at, "\"%.*s\" cannot be the name of a variable",
                          BYTES_ARGS(name));
    if (!checker->script->has_variables)
        return FAIL_CHECK(checker, at, "this needs: require \"variables\";");
    return true;
}

bool variables_check_references(struct checker *checker, struct position at, struct bytes *string)
{
    for (size_t i = 0; i < string->length; i++) {
        struct bytes name = reference_at(string->data + i);
        uint64_t index;

        if (name.length == 0)
            continue;
        if (isdigit((unsigned char)name.data[0])) {
            if (!bytes_take_number(&name, &index) || index >= MATCH_VARIABLES)
                return FAIL_CHECK(checker, at, "match variables go up to ${%d}",
                                  MATCH_VARIABLES - 1);
        } else if (namespace_of(checker->script, name) == NULL &&
                   !variable_check_name(checker, at, name)) {
            return false;
        }
    }
    return true;
}

/* Takes the namespace off *name. */
static struct variables *scope_of(struct run *run, const char **name)
{
    if (bytes_have_prefix_nocase(bytes_of(*name), GLOBAL)) {
        *name += strlen(GLOBAL);
        return &run->globals;
    }
    if (strings_have_nocase(&run->frame->global_names, *name))
        return &run->globals;
    return &run->frame->variables;
}

static struct variable *find(struct run *run, const char *name)
{
    const struct variables *scope = scope_of(run, &name);

    EACH (variable, scope)
        if (equal_nocase(variable->name, name))
            return variable;
    return NULL;
}

const char *variable_text(struct run *run, const char *name)
{
    const struct variable *variable = find(run, name);

    return variable != NULL ? variable->value.data : "";
}

struct bytes variable_cut(struct bytes value, size_t limit)
{
    if (value.length <= limit)
        return value;
    value.length = limit;
    while (value.length > 0 && (value.data[value.length] & 0xc0) == 0x80)
        value.length--;
    return value;
}

/* Section 6: too long a value is no error. */
static void assign(struct text *variable, struct bytes value)
{
    text_set_length(variable, 0);
    text_add_bytes(variable, variable_cut(value, VARIABLE_SIZE_LIMIT));
}

bool variable_set(struct run *run, const struct node *node, const char *name, struct bytes value)
{
    struct variable *variable = find(run, name);
    size_t own_length = 0;

    /* A script of the site's may read what a user's has put in a global variable. */
    if (equal_nocase(node->name, "set") && run->frame->script->from_site)
        own_length = variables_own_length(run, node->operands[1]->strings.items[0]);
    if (variable == NULL) {
        struct variables *scope = scope_of(run, &name);

        if (scope->count == VARIABLE_LIMIT)
            return FAIL_RUN(run, node, "there are more than %d variables", VARIABLE_LIMIT);

        variable = PUSH(run->work, scope);
        *variable = (struct variable){name, text_new(run->work)};
    }

    struct strings groups = strings_split(run->scratch, SET_MODIFIERS, " ");

    EACH (group, &groups) {
        const struct modifier *modifier = node_meaning(node, *group);

        if (modifier == NULL)
            continue;

        struct text modified = text_new(run->scratch);
        modifier->apply(&modified, value);
        if (modified.length != value.length)
            own_length = own_length == value.length ? modified.length : 0;
        value = text_bytes(&modified);
    }
    assign(&variable->value, value);
    variable->own_length = MIN(own_length, variable->value.length);
    return true;
}

void variables_set_matches(struct run *run, const struct bytes *matches, size_t count)
{
    struct frame *frame = run->frame;

    frame->match_count = count < MATCH_VARIABLES ? count : MATCH_VARIABLES;
    for (size_t i = 0; i < frame->match_count; i++) {
        if (frame->matches[i].data == NULL)
            frame->matches[i] = text_new(run->work);
        assign(&frame->matches[i], matches[i]);
    }
}

static struct bytes value_of(struct run *run, struct bytes name)
{
    const struct frame *frame = run->frame;
    struct bytes digits = name;
    uint64_t index;

    if (bytes_take_number(&digits, &index))
        return index < frame->match_count ? text_bytes(&frame->matches[index]) : bytes_of("");

    const char *string = bytes_string(run->scratch, name);
    const struct extension *owner = namespace_of(frame->script, name);
    if (owner != NULL) {
        const char *value = owner->read(run, string + strlen(owner->namespace));

        return bytes_of(value != NULL ? value : "");
    }

    const struct variable *variable = find(run, string);
    return variable != NULL ? text_bytes(&variable->value) : bytes_of("");
}

size_t variables_own_length(struct run *run, struct bytes string)
{
    size_t length = 0;

    for (size_t i = 0; i < string.length; i++) {
        struct bytes name = reference_at(string.data + i);

        if (name.length == 0 || !run->frame->script->has_variables) {
            length++;
            continue;
        }

        const struct variable *variable = find(run, bytes_string(run->scratch, name));
        size_t own = variable != NULL ? variable->own_length : 0;
        length += own;
        if (own < value_of(run, name).length)
            break;
        i += strlen("${") + name.length;
    }
    return length;
}

struct bytes variables_expand(struct run *run, struct bytes string)
{
    if (!bytes_contain(string, '$'))
        return string;

    struct text out = text_new(run->scratch);
    for (size_t i = 0; i < string.length; i++) {
        struct bytes name = reference_at(string.data + i);

        if (name.length == 0) {
            text_add_char(&out, string.data[i]);
            continue;
        }
        if (out.length < EXPANDED_STRING_LIMIT)
            text_add_bytes(&out, value_of(run, name));
        i += strlen("${") + name.length;
    }
    return text_bytes(&out);
}
