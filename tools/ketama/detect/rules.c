#include "detect/rules.h"

#include <stdlib.h>

enum { MISTAKE_BITS = 3 }; /* on two servers, a lead must be right for 3 keys in 4 */

/* What a lead earns at each branch within its own, given the best rules further down. */
typedef struct account {
    const cli_lead *lead; /* NULL for the account of no lead, which begins at the root */
    size_t branch;
    double *earnings;
} account;

typedef struct ledger {
    const cli_prefix_tree *tree;
    account *accounts; /* in the order of their branches */
    size_t count;
    size_t *starts; /* the first account of each branch, and then `count` */
} ledger;

/* The best new rule at one branch. */
typedef struct offer {
    const account *account;
    double earnings;
} offer;

static int by_branch(const void *left, const void *right)
{
    const cli_lead *a = left;
    const cli_lead *b = right;
    if (a->branch != b->branch)
        return a->branch < b->branch ? -1 : 1;
    if (a->fit.candidate != b->fit.candidate)
        return a->fit.candidate->index < b->fit.candidate->index ? -1 : 1;
    return (int)a->fit.unhashed.length - (int)b->fit.unhashed.length;
}

static double *earnings_at(const account *entry, size_t branch)
{
    return &entry->earnings[branch - entry->branch];
}

/* So far with only the keys that are in no smaller branch. */
static account open_account(const cli_leads *leads, const cli_lead *lead)
{
    size_t branch = lead != NULL ? lead->branch : 0;
    account entry = {lead, branch,
                     cli_need(calloc(leads->tree->branches[branch].size, sizeof(double)))};
    for (size_t i = lead != NULL ? lead->first : 0; lead != NULL && i < lead->end; i++) {
        const cli_found_key *key = &leads->sample->keys[i];
        if (key->is_witness)
            *earnings_at(&entry, leads->tree->branch_of[i]) +=
                cli_lead_is_right(lead, i) ? key->bits : -MISTAKE_BITS;
    }
    return entry;
}

static ledger open_ledger(const cli_leads *leads)
{
    ledger book = {.tree = leads->tree, .count = leads->count + 1};
    book.accounts = cli_need(calloc(book.count, sizeof *book.accounts));
    book.starts = cli_need(calloc(book.tree->count + 1, sizeof *book.starts));
    for (size_t i = 0; i < book.count; i++) {
        book.accounts[i] = open_account(leads, i > 0 ? &leads->list[i - 1] : NULL);
        book.starts[book.accounts[i].branch + 1]++;
    }
    for (size_t branch = 0; branch < book.tree->count; branch++)
        book.starts[branch + 1] += book.starts[branch];
    return book;
}

static void close_ledger(ledger *book)
{
    for (size_t i = 0; i < book->count; i++)
        free(book->accounts[i].earnings);
    free(book->accounts);
    free(book->starts);
}

/* Walks the accounts that reach a branch: its own, and then those of the branches around it.
 * `*owner` starts as the branch, and `entry` as NULL. */
static const account *next_account(const ledger *book, size_t *owner, const account *entry)
{
    entry = entry != NULL ? entry + 1 : &book->accounts[book->starts[*owner]];
    while (entry == &book->accounts[book->starts[*owner + 1]]) {
        if (*owner == 0)
            return NULL;
        *owner = book->tree->branches[*owner].parent;
        entry = &book->accounts[book->starts[*owner]];
    }
    return entry;
}

static offer best_offer(const ledger *book, size_t branch, double price)
{
    /* To have no lead at all is free. */
    offer best = {book->accounts, *earnings_at(book->accounts, branch) - (branch > 0 ? price : 0)};
    size_t owner = branch;
    for (const account *entry = NULL; (entry = next_account(book, &owner, entry)) != NULL;) {
        if (*earnings_at(entry, branch) - price > best.earnings)
            best = (offer){entry, *earnings_at(entry, branch) - price};
    }
    return best;
}

/* Whatever rule holds at its parent, a branch keeps that or takes the offer. */
static void pass_up(const ledger *book, size_t branch, offer best)
{
    size_t parent = book->tree->branches[branch].parent;
    size_t owner = parent;
    for (const account *entry = NULL; (entry = next_account(book, &owner, entry)) != NULL;)
        *earnings_at(entry, parent) += KT_MAX(*earnings_at(entry, branch), best.earnings);
}

cli_rule *cli_choose_rules(cli_leads *leads, double price)
{
    if (leads->count > 0)
        qsort(leads->list, leads->count, sizeof *leads->list, by_branch);
    ledger book = open_ledger(leads);
    size_t count = book.tree->count;
    offer *offers = cli_need(calloc(count, sizeof *offers));
    for (size_t branch = count - 1; branch > 0; branch--) {
        offers[branch] = best_offer(&book, branch, price);
        pass_up(&book, branch, offers[branch]);
    }
    offers[0] = best_offer(&book, 0, price);

    cli_rule *rules = cli_need(calloc(count, sizeof *rules));
    rules[0].lead = offers[0].account->lead;
    for (size_t branch = 1; branch < count; branch++) {
        cli_rule inherited = rules[book.tree->branches[branch].parent];
        double kept = *earnings_at(offers[inherited.branch].account, branch);
        rules[branch] = offers[branch].earnings > kept
                            ? (cli_rule){branch, offers[branch].account->lead}
                            : inherited;
    }
    free(offers);
    close_ledger(&book);
    return rules;
}
