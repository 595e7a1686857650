/* The simplest account of where a sample's keys are: a few rules, each of which gives one branch of
 * keys a lead or none. As with routes, the rule of the longest prefix counts.
 *
 * A rule earns the bits of each key that it places right, and pays for each mistake. It also has a
 * price, which luck cannot earn. The rules that earn most together are found exactly. */
#ifndef CLI_DETECT_RULES_H
#define CLI_DETECT_RULES_H

#include "detect/leads.h"

typedef struct cli_rule {
    size_t branch;        /* where it begins */
    const cli_lead *lead; /* NULL if nothing fits */
} cli_rule;

/* The rule in force at each branch, for the caller to free. Sorts the leads. */
cli_rule *cli_choose_rules(cli_leads *leads, double price);

#endif
