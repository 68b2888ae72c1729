/* RFC 5703: "foreverypart" and "break" (section 3), and "extracttext" (section 7). */
#include <string.h>

#include "lda/sieve/extensions/body_parts.h"
#include "lda/sieve/variables.h"
#include "mime/base/utf8.h"

/* Pigeonhole's. Each level can multiply the time by the number of parts. */
enum { LOOP_DEPTH_LIMIT = 4 };

/* The nearest loop around a node, or NULL. */
static const struct node *loop_around(const struct node *node)
{
    do
        node = node->parent;
    while (node != NULL && !equal_nocase(node->name, "foreverypart"));
    return node;
}

static const char *name_of(const struct node *node)
{
    const struct tagged *name = node_tag(node, "loopname");

    return name != NULL ? name->operand->strings.items[0].data : NULL;
}

/* The loop that a "break" leaves, or NULL. */
static const struct node *loop_to_leave(const struct node *node)
{
    const char *wanted = name_of(node);

    for (const struct node *loop = loop_around(node); loop != NULL; loop = loop_around(loop)) {
        if (wanted == NULL)
            return loop;
        if (name_of(loop) != NULL && strcmp(name_of(loop), wanted) == 0)
            return loop;
    }
    return NULL;
}

static bool check_foreverypart(struct checker *checker, struct node *node)
{
    int depth = 0;

    for (const struct node *loop = node; loop != NULL; loop = loop_around(loop))
        depth++;
    return depth <= LOOP_DEPTH_LIMIT ||
           FAIL_CHECK(checker, node->at, "loops are nested more than %d deep", LOOP_DEPTH_LIMIT);
}

static bool check_break(struct checker *checker, struct node *node)
{
    if (loop_to_leave(node) != NULL)
        return true;
    if (name_of(node) != NULL)
        return FAIL_CHECK(checker, node->at, "no loop around this is named \"%s\"", name_of(node));
    return FAIL_CHECK(checker, node->at, "break has to be inside foreverypart");
}

static bool is_interrupted(const struct run *run)
{
    return run->breaking != NULL || run->stopped || run->frame->has_returned;
}

/* The outermost loop visits the message and all its parts. An inner one visits the descendants. */
static bool act_foreverypart(struct run *run, const struct node *node)
{
    const struct part_loop *outer = run->loop;
    struct body *body;
    bool ok = true;

    if (!parts_of_loop(run, node, &body))
        return false;

    size_t top = outer != NULL ? outer->index : 0;
    size_t last = top + body->parts.items[top].descendants;
    struct part_loop loop = {body, outer != NULL ? top + 1 : top};

    run->loop = &loop;
    run->has_looped = true;
    for (; ok && loop.index <= last && !is_interrupted(run); loop.index++)
        ok = run_block(run, &node->block);
    run->loop = outer;
    if (run->breaking == node)
        run->breaking = NULL;
    return ok;
}

static bool act_break(struct run *run, const struct node *node)
{
    run->breaking = loop_to_leave(node);
    return true;
}

static bool check_extracttext(struct checker *checker, struct node *node)
{
    const struct argument *name = node->operands[0];

    if (loop_around(node) == NULL)
        return FAIL_CHECK(checker, node->at, "extracttext has to be inside foreverypart");
    return variable_check_name(checker, name->at, name->strings.items[0]);
}

static bool act_extracttext(struct run *run, const struct node *node)
{
    struct body *body = run->loop->body;
    struct body_part *part = &body->parts.items[run->loop->index];
    const struct tagged *first = node_tag(node, "firstcharacters");
    struct bytes text = bytes_of("");

    if (part->is_leaf && !parts_leaf_text(run, node, body, part, BODY_AS_READ, &text))
        return false;
    if (first != NULL)
        text = utf8_first(text, first->operand->number);
    return variable_set(run, node, node->operands[0]->strings.items[0].data, text);
}

static const struct word loop_words[] = {
    {"foreverypart", "loopname", "", act_foreverypart, .check = check_foreverypart,
     .shape = SHAPE_BLOCK},
    {"break", "loopname", "", act_break, .check = check_break},
    {0},
};

static const struct word text_words[] = {
    {"extracttext", SET_MODIFIERS " firstcharacters", "S", act_extracttext,
     .check = check_extracttext},
    {0},
};

const struct extension sieve_foreverypart = {"foreverypart", loop_words,
                                             (const struct tag[]){{"name", "loopname", 'S'}, {0}}};
const struct extension sieve_extracttext = {
    "extracttext", text_words, (const struct tag[]){{"first", "firstcharacters", 'N'}, {0}}};
