/* The phases of a replica op. Each has a function that plans its round, and one that absorbs the
 * replies and gives the next phase. The table in replica_op.c pairs them. */
#ifndef KT_POLICY_PHASES_H
#define KT_POLICY_PHASES_H

#include "policy/round.h"

typedef void kt_planner(kt_replica_op *op);
typedef kt_replica_phase kt_absorber(kt_replica_op *op);

/* read_phases.c */
kt_planner kt_plan_read;
kt_absorber kt_absorb_read;

/* write_phases.c */
kt_planner kt_plan_write, kt_plan_fallback, kt_plan_comparison, kt_plan_renewal;
kt_absorber kt_absorb_write, kt_absorb_fallback, kt_absorb_comparison, kt_absorb_renewal;

/* decision_phases.c */
kt_planner kt_plan_purge, kt_plan_inspection, kt_plan_cancellation, kt_plan_trial, kt_plan_decision,
    kt_plan_followers;
kt_absorber kt_absorb_purge, kt_absorb_inspection, kt_absorb_cancellation, kt_absorb_trial,
    kt_absorb_decision, kt_absorb_followers;

/* The first phase at a decider that holds nothing stale. */
kt_replica_phase kt_approach_decider(kt_replica_op *op);

/* lease_phases.c */
kt_planner kt_plan_lease, kt_plan_other_leases, kt_plan_reserve, kt_plan_fill;
kt_absorber kt_absorb_lease, kt_absorb_other_leases, kt_absorb_reserve, kt_absorb_fill;

#endif
