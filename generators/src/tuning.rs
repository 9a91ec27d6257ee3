//! Every tuned number of the search, with its reason. `cargo bench --bench search` measures what a
//! change to one does. A list is a set of values, of which each instance or use draws one.

/// How much work a derivation may waste. A step is one goal or one choice.
pub(crate) mod effort {
    /// The steps of an instance, and how many more for each node that is asked for or given.
    /// A derivation that has gone wrong seldom recovers, so it is better to start another.
    pub const STEPS_AT_LEAST: i32 = 120;
    pub const STEPS_PER_NODE: i32 = 10;
    /// Filling the holes of a finished derivation gets this many times as much.
    pub const FINISH_PATIENCE: i32 = 2;
    /// The same for one premise or ordering, which has its own limit within that of the instance.
    pub const GOAL_STEPS_PER_NODE: i32 = 20;
    /// And for one rule at an open goal. One that is doomed must leave steps for its rivals.
    pub const RULE_STEPS_PER_NODE: i32 = 5;
    /// A goal that succeeds gives this many back, so that a forced large term can be finished.
    pub const REFUND: i32 = 2;
    /// With refunds, an instance still ends after this many times its steps.
    pub const HARD_LIMIT: u64 = 4;
    /// For a goal with no budget. If it has a small derivation, that is found at once.
    pub const LEAST_GOAL_STEPS: i32 = 30;
    /// For the first choice of rule in a side condition.
    pub const CONDITION_STEPS: i32 = 30;
    /// How far a goal may overdraw its budget to finish at all, as when its type needs a lambda.
    pub const OVERDRAFT: i32 = 20;
    /// How many rules are tried for one goal. If so many fail, the goal is likely at fault.
    pub const RULE_TRIES: usize = 5;
    /// Filling again, with equal sides for orderings, costs far less than another derivation.
    pub const FINISH_TRIES: usize = 2;
    /// A large instance may have this many times the nodes that were asked for.
    pub const MOST_GROWTH: u32 = 16;
}

/// The weights of the rules for a goal.
pub(crate) mod rules {
    /// A redex that helper judgments find gets so many shapes, each by at most so many of their rules.
    pub const UNFOLDED_SHAPES: usize = 3;
    /// Two threads of a process take two rules each to find.
    pub const UNFOLDED_RULES: usize = 6;
    /// The rules tried for one redex, which bounds the time to load a calculus.
    pub const UNFOLDING_TRIES: u32 = 400;
    /// `n` rules with one conclusion each weigh `n` to the minus this, so that five operators on
    /// numbers are not five times as common as application.
    pub const ALIKE_EXPONENT: f32 = 0.75;
    /// A rule that builds the goal's type weighs this for each rival that fits any type.
    pub const SPECIFIC_BOOST: f32 = 0.4;
    /// The weight of a rule that is 1, 2, 3 or more nodes too large for the budget.
    pub const OVERDRAWN_WEIGHTS: [f32; 4] = [0.1, 0.02, 0.004, 0.001];
    /// A leaf weighs less as the budget that it would waste grows, up to this.
    pub const WASTEFUL_BUDGET: i32 = 16;
    /// A variable against a constant. Most faults of binding need a variable that is used.
    pub const VARIABLE_WEIGHT: f32 = 12.0;
    /// A rule that ends its own recursion but has other premises, against a leaf, and the budget
    /// beyond which it weighs less.
    pub const ENDING_WEIGHT: f32 = 2.5;
    pub const ENDING_BUDGET: f32 = 3.0;
    /// One more element of a sequence against its end: for each unit of budget, and at most.
    pub const ELEMENT_WEIGHT: f32 = 0.35;
    pub const MOST_ELEMENT_WEIGHT: f32 = 3.0;
    /// The end of a list of functions, with budget left. A module with none runs nothing.
    pub const EMPTY_CODE_WEIGHT: f32 = 0.05;
    /// Subsumption, for each rule of its judgment, and when no budget is left.
    pub const SUBSUMPTION_SHARE: f32 = 0.3;
    pub const LAST_SUBSUMPTION: f32 = 0.1;
    /// A rule that doubles a goal with no budget left, as transitivity does.
    pub const ENDLESS_WEIGHT: f32 = 0.03;
    /// How often a type that no rule introduces is met by a shape that does.
    pub const INTRODUCED_SHARE: f32 = 0.6;
    /// Below this a redex has no room for operands.
    pub const LEAST_AIMED_BUDGET: i32 = 3;
    /// The root starts from a shape this many times as often.
    pub const ROOT_AIMING: f32 = 4.0;
    /// The shape that is aimed at, against another.
    pub const AIMED_WEIGHT: f32 = 8.0;
    /// The rules for functions and `let`, where faults of scope are looked for.
    pub const BINDING_WEIGHT: f32 = 3.0;
    /// How often a piece is tried for a small goal, and for a large one.
    pub const PIECE_SHARES: [f32; 2] = [0.5, 0.05];
    /// How often a piece that is to be repeated is also tried for a least goal.
    pub const REPEATED_PIECE: f32 = 0.5;
    /// How often a piece that has been placed may be placed again.
    pub const PIECE_AGAIN: f32 = 0.5;
}

/// The order of premises, and their shares of the budget.
pub(crate) mod premises {
    /// How often the first of several premises is met by a variable.
    pub const VARIABLE_FIRST: f32 = 0.35;
    /// A premise whose type has a form needs about this much to say anything.
    pub const PRINCIPAL_BUDGET: i32 = 4;
    /// The weights of a premise as the next. A function mostly goes before its argument.
    pub const PRINCIPAL_FIRST: f32 = 2.3;
    /// A step that must be searched for goes before its typing, with a small budget. Most redexes have
    /// a type, and it is dear to learn that a term has no step.
    pub const STEP_FIRST: f32 = 12.0;
    pub const STEP_BUDGETS: [i32; 4] = [1, 1, 2, 4];
    /// A body that goes before its definition settles the type of its variable by using it.
    pub const EARLY_USER: f32 = 0.4;
    /// When building forwards, an operand goes before the redex that must take it.
    pub const EAGER_SHAPE: f32 = 0.2;
    pub const LAST_RESORT: f32 = 1e-4;
    /// Nested binders get different names up to this depth.
    pub const BINDER_NAMES: usize = 20;
}

/// Choosing rules for side conditions.
pub(crate) mod conditions {
    /// How many choices may nest in one condition.
    pub const MOST_DEPTH: u32 = 12;
    /// The factor for each recursive premise, divided by the depth. It keeps types small.
    pub const RECURSION_WEIGHT: f32 = 0.6;
    /// One more element of a sequence, against its end.
    pub const ELEMENT_WEIGHT: f32 = 1.0;
    /// A rule that recurs on parts of a known term, against one that stops there.
    pub const DESCENT_WEIGHT: f32 = 1.0;
    /// No rule of a condition is switched off, since it may be the only one that can hold.
    pub const LEAST_WEIGHT: f32 = 0.2;
    /// A condition that nothing else will meet gets this many times the steps.
    pub const FORCED_PATIENCE: i32 = 6;
    /// Another rule is tried only after a failure within so many steps, and gets `RETRY_STEPS`.
    pub const CHEAP_FAILURE: i32 = 8;
    pub const RETRY_STEPS: i32 = 16;
    /// How often a variable whose type scheme has holes is used at a new instance of it.
    pub const POLYMORPHIC_USE: f32 = 0.7;
    /// How many answers of a ground call are tried.
    pub const ANSWER_TRIES: usize = 8;
}

/// Choosing the entry that a variable refers to.
pub(crate) mod contexts {
    /// An entry that nothing refers to yet, and a new one, against one that is in use.
    pub const UNUSED_WEIGHT: f32 = 6.0;
    pub const NEW_ENTRY_WEIGHT: f32 = 1.5;
    /// A free variable under no binder stops most reductions, so it is this much rarer.
    pub const EXPOSED_FACTOR: f32 = 0.15;
    /// How often a context may gain a key that nothing binds, such as a location.
    pub const UNBOUND_OPENNESS: f32 = 0.6;
    /// Older uses are forgotten, which keeps a look-up quick in a large term.
    pub const REMEMBERED_ENTRIES: usize = 24;
}

/// Terms from the grammar.
pub(crate) mod fill {
    /// How many values are tried for a hole. A name may have many others to avoid.
    pub const NAME_TRIES: usize = 12;
    pub const TERM_TRIES: usize = 5;
    /// How often a variable is free, where the premises do not forbid that.
    pub const STRAY_VARIABLES: f32 = 0.04;
    /// A variable in scope, against another production.
    pub const VARIABLE_WEIGHT: f32 = 4.0;
    /// No production is quite switched off, since a sort may have few.
    pub const LEAST_WEIGHT: f32 = 0.1;
    /// The factor for each node by which a production is too large.
    pub const OVERSIZE_WEIGHT: f32 = 0.02;
    /// This far over its size, a term is ended by the least of its sort.
    pub const GRAMMAR_OVERDRAFT: i32 = 8;
    /// With no rules to guide them, terms need some redexes and some shadowing in any style.
    pub const LEAST_AIMING: f32 = 0.1;
    pub const LEAST_SHADOWING: f32 = 0.1;
    /// How often an open context ends in entries that nothing refers to.
    pub const SPARE_ENTRIES: f32 = 0.35;
    /// How often a string comes from the rules. Chance would never spell one.
    pub const MENTIONED_STRINGS: f32 = 0.5;
    /// Faults in sequences show at the ends or between neighbours.
    pub const LONGEST_LIST: usize = 4;
    /// A type that is chosen early: how often it is an earlier one, and else its draws and their size.
    pub const SAME_TYPE: f32 = 0.85;
    pub const TYPE_DRAWS: usize = 3;
    pub const TYPE_SIZES: [i32; 3] = [2, 3, 3];
    /// How many of the latest terms may be used again.
    pub const REMEMBERED_TERMS: usize = 32;
}

/// Numbers for holes.
pub(crate) mod numbers {
    /// A new number is below one of these. Most must stay small, for arithmetic to meet.
    pub const BOUNDS: [usize; 8] = [2, 3, 4, 4, 6, 10, 10, 100];
    /// How often it draws a bound of its own, and does not take that of the instance.
    pub const OWN_BOUND: f32 = 0.3;
    pub const NEGATIVE_SHARE: f32 = 0.2;
    /// How often a number is one that the rules single out.
    pub const MENTIONED_SHARE: f32 = 0.15;
    /// How often it is near an earlier one: for each of those, and at most. A key must hit a tree.
    pub const REUSE_PER_NUMBER: f32 = 0.12;
    pub const MOST_REUSE: f32 = 0.8;
    pub const OFFSETS: [i64; 4] = [0, 0, 1, -1];
    /// Ordered numbers leave a gap of less than this, so that another can fall between them.
    pub const GAPS: usize = 3;
    /// Comparisons can be cyclic, so a chain of them is followed only this far.
    pub const LONGEST_CHAIN: u32 = 64;
    /// How many values are tried for a hole.
    pub const TRIES: usize = 6;
    /// A bound of more bits than this is that of a machine integer, or as good as one.
    pub const NARROW_BITS: u64 = 12;
    /// How often a number under such a bound is at an edge. Addresses must mostly stay small.
    pub const EDGE_SHARES: [f32; 7] = [0.0, 0.0, 0.03, 0.08, 0.25, 0.5, 0.9];
    /// Other edges: widths, bytes, pages and words.
    pub const POWERS: [u64; 9] = [5, 6, 7, 8, 15, 16, 16, 31, 32];
    /// An access of a word can straddle an edge from this far below it.
    pub const NEAR_EDGE: usize = 10;
}

/// Straight-line programs.
pub(crate) mod straight_line {
    /// The fewest and the most bindings. A race needs a lock, a cell, a thread and two accesses among them.
    pub const LENGTHS: [u32; 2] = [2, 21];
    /// About how many nodes a binding has, its budget, and the steps that it may waste.
    pub const NODES: i32 = 8;
    pub const BUDGET: i32 = 2;
    pub const STEPS: i32 = 40;
    /// How many operations are tried for a binding, before the program ends.
    pub const TRIES: usize = 6;
    /// The tries and successes that an operation starts with, and the least rate that it is taken to have.
    pub const PRIOR_RECORD: (f32, f32) = (2.0, 1.0);
    pub const LEAST_RATE: f32 = 0.05;
    /// A function or an application as the operation. The bindings have enough of those.
    pub const BINDING_WEIGHT: f32 = 0.2;
    /// How often an operation encloses the rest of the program: if that gives it no new name, and if it does.
    pub const ENCLOSING: [f32; 2] = [0.5, 0.8];
    /// How often an operand is another operation, as in `fork (!x)`.
    pub const NESTING: f32 = 0.6;
    /// How often at least an ordering is met by equal terms.
    pub const LEAST_EQUALITY: f32 = 0.7;
}

/// Sequences of instructions.
pub(crate) mod chains {
    /// With fewer rules, the elements are definitions or fields, and need no such care.
    pub const LEAST_RULES: usize = 4;
    /// A judgment with more is about terms, of which a cast or an ascription also has two such premises.
    pub const MOST_SEQUENCE_RULES: usize = 3;
    /// Several instructions, of several nodes each, do what one node of a tree does.
    pub const SCALE: u32 = 6;
    /// A rule that stands for `n` operations weighs `n` to this.
    pub const VARIETY_EXPONENT: f32 = 0.45;
    /// A rule that holds a sequence: its weight at each level of nesting, the budget that it needs, and the
    /// most of that it takes.
    pub const NESTED_WEIGHTS: [f32; 3] = [4.5, 16.0, 2.0];
    pub const LEAST_NESTED: i32 = 3;
    pub const NESTED_SHARE: f32 = 0.8;
    /// A jump, with more to follow and as the last. What follows it never runs.
    pub const ESCAPE_WEIGHTS: [f32; 2] = [0.25, 4.0];
    /// A factor on that for a trap, and else at each level of nesting. Only a deep jump has a choice of labels.
    pub const ABORT_FACTOR: f32 = 0.15;
    pub const ESCAPE_FACTORS: [f32; 3] = [0.4, 1.2, 10.0];
    /// A rule that reads the context, as one for a variable or a branch does.
    pub const READING_WEIGHT: f32 = 2.8;
    /// A constant in a context, such as the lack of a memory, leaves fewer rules to use. So does a size of 0.
    pub const ABSENCE_WEIGHT: f32 = 0.15;
    /// One more function or local in a context, against the end of their list.
    pub const DECLARATION_WEIGHT: f32 = 2.5;
    /// The length of all the lists of types in an instance, where they have one length.
    pub const ARITIES: [Option<usize>; 5] = [None, None, None, Some(1), Some(2)];
    /// An element that the rule which is aimed at matches, a value to leave under its operands, and at each
    /// level a block to put around it.
    pub const AIMED_WEIGHT: f32 = 120.0;
    pub const UNDER_AIMED: f32 = 25.0;
    pub const AROUND_AIMED: [f32; 3] = [9.0, 4.0, 2.0];
    /// With no more budget than this, an element is likely the last.
    pub const LAST_BUDGET: i32 = 2;
    /// How often more follows a jump all the same. Validators go wrong there.
    pub const DEAD_CODE: f32 = 0.5;
    /// A constant as an operand, in most instances and in those that aim at a redex.
    pub const VALUE_WEIGHTS: [f32; 2] = [2.0, 30.0];
    /// No rule is switched off for an operand, since it may be the only one of its type.
    pub const LEAST_TASTE: f32 = 0.1;
    /// How often an operand is made anew, though one is on the stack.
    pub const NEW_OPERAND: f32 = 0.12;
    /// How often a stack with the wrong top is mended in one step.
    pub const DIRECT_SHARE: f32 = 0.8;
    /// The most operands that are taken off a stack, and elements that fail in one sequence.
    pub const MOST_POPS: usize = 40;
    pub const MOST_FAILURES: usize = 4;
    /// How far a reduction is followed, and how often the state at its end is the one that is tested.
    pub const FOLLOWED_STEPS: usize = 40;
    pub const TO_THE_END: f32 = 0.3;
}

/// Breeding loops that go round and stop.
pub(crate) mod loops {
    /// Breeding delays the first test. It ends with so many programs, or after the first count of trials if it
    /// has some, or else the second.
    pub const ENOUGH: usize = 12;
    pub const TRIALS: [usize; 2] = [3_000, 15_000];
    /// How many of them may have the same annotation on their loop.
    pub const MOST_ALIKE: usize = 2;
    /// The budget of a first program, the weight of a loop in it, and the most nodes that it may gain.
    pub const FIRST_BUDGET: u32 = 12;
    pub const LOOP_WEIGHT: f32 = 8.0;
    pub const GROWTH: u32 = 30;
    /// The weight in a change of a rule that reads the context.
    pub const READING_WEIGHT: f32 = 8.0;
    /// How many changes in a row may bring nothing: with no endless loop, with one, and with rounds that differ.
    pub const PATIENCE: [usize; 3] = [0, 40, 120];
    /// The fuel of a run while breeding, and later. Most that need more never stop.
    pub const TRIAL_FUEL: u64 = 5_000;
    pub const RUN_FUEL: u64 = 16_000;
    /// How many changes are tried on a bred program.
    pub const VARIATIONS: usize = 4;
    /// The budget of a change while breeding, and later.
    pub const BUDGETS: [[u32; 4]; 2] = [[1, 1, 2, 3], [2, 4, 6, 10]];
    /// How often new elements go in before the old rest, and not in its place.
    pub const KEEP_REST: f32 = 0.8;
}

/// Terms that are ill typed by one premise.
pub(crate) mod near_misses {
    /// How often a fault is tried before it is taken to be harmless, and before another is drawn.
    pub const TRIALS: usize = 40;
    pub const ATTEMPTS: usize = 12;
    pub const DRAWS: usize = 200;
    /// The share of near misses that are a variable outside its binder's scope.
    pub const STRAY_SHARE: f32 = 0.08;
    /// Two types can differ in many ways, so a fault that takes them is drawn more often.
    pub const PAIR_WEIGHT: usize = 4;
    /// How often a term is built around the left side of a rule.
    pub const AIMING: f32 = 0.2;
    /// The weight of a rule that is loosened in place.
    pub const LAX_WEIGHT: f32 = 4.0;
    /// How often such a rule is tried, and the least budget of all but the first tries.
    pub const LAX_ATTEMPTS: usize = 60;
    pub const NESTING_SIZE: u32 = 9;
}

/// Programs that differ in one place.
pub(crate) mod twins {
    /// A new number is near the old one, or less than this.
    pub const SMALL: usize = 4;
    /// How many twins are tried for one that is ill typed.
    pub const ATTEMPTS: usize = 6;
    /// How many rivals it may have at the same site. The one whose typing gets furthest is taken.
    pub const RIVALS: [usize; 3] = [0, 6, 6];
}

/// Breeding programs whose answers are sensitive to one instruction.
pub(crate) mod sensitive {
    pub const TRIALS: usize = 20_000;
    /// How many twins of each program are run.
    pub const TWINS: usize = 8;
    /// How often they are run even for the parts that a cheaper program shows.
    pub const THOROUGH_SHARE: f32 = 0.25;
    /// How often the latest program that shows a part is taken, and not the cheapest.
    pub const LATEST_SHARE: f32 = 0.2;
    /// The cost of an instruction that is no value, and of a declared number with more than so many bits.
    pub const INSTRUCTION_COST: u32 = 4;
    pub const DECLARED_BITS: u64 = 4;
    /// The budgets of a new program, how far it is aimed, and the most nodes in any.
    pub const BUDGETS: [u32; 4] = [1, 1, 3, 8];
    pub const AIMING: f32 = 0.6;
    pub const MOST_NODES: u32 = 90;
    /// Running totals while breeding: a new program, new instructions, new values, fewer parts,
    /// instructions at the end, one more result. The rest are twins.
    pub const BRED_SHARES: [f32; 6] = [0.25, 0.35, 0.42, 0.52, 0.8, 0.83];
    /// How often a number in those at the end is set to 0.
    pub const ZERO_SHARE: f32 = 0.8;
    /// How often the parent is one of the last few to show something new.
    pub const RECENT_SHARE: f32 = 0.25;
    pub const RECENT: usize = 6;
    /// How many copies of a definition are added before their values are drawn again.
    pub const COPIES: [usize; 3] = [1, 5, 9];
    /// Running totals later: new values, new instructions. The rest are unchanged.
    pub const DRAWN_SHARES: [f32; 2] = [0.7, 0.85];
    /// How many of the values are drawn again, and how many of those are not small, and are extremes.
    pub const REDRAWN_SHARES: [f32; 3] = [0.35, 1.0, 1.0];
    pub const EDGE_SHARES: [[f32; 2]; 4] = [[1.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.7, 0.0]];
    /// The most neighbours in a list that are dropped at once, to simplify a program.
    pub const MOST_DROPPED: usize = 3;
    /// Deeper operands count as one.
    pub const MOST_OPERANDS: isize = 3;
    pub const LEAST_WIDTH: i32 = 8;
}

/// Breeding `while` loops that go round and stop.
pub(crate) mod statements {
    /// Breeding ends with so many programs, or after the first count of trials if it has one, or else the second.
    pub const ENOUGH: usize = 4;
    pub const TRIALS: [usize; 2] = [8_000, 60_000];
    /// How often a loop must be begun. A small-step rule counts the last test of the guard too.
    pub const ROUNDS: u64 = 3;
    /// The budget of a first program, that of the loop which is put in it, and the most nodes that it may grow to.
    pub const FIRST_BUDGETS: [u32; 3] = [5, 8, 14];
    pub const LOOP_BUDGET: u32 = 9;
    pub const MOST_SIZE: u32 = 24;
    /// How many changes in a row may bring nothing: before the loop is both entered and left, and after.
    pub const PATIENCE: [usize; 2] = [20, 1_500];
    /// The fuel of a run. Most that need more never stop.
    pub const TRIAL_FUEL: u64 = 600;
    /// The budget of a change, the numbers that it may put in, and how often it keeps the old part inside the new.
    pub const BUDGETS: [u32; 4] = [1, 1, 3, 3];
    pub const NUMBERS: [i64; 5] = [0, 1, 1, 2, 3];
    pub const KEEP_OLD_PART: f32 = 0.5;
    /// How often a change cuts a part down to one of its own.
    pub const CUT_SHARE: f32 = 0.3;
    /// How many changes are tried on a bred program.
    pub const VARIATIONS: usize = 12;
}

/// Writing a term in the order in which it is checked.
pub mod in_order {
    /// It may waste this many times the steps of a derivation, since it finds operands by trial.
    pub const PATIENCE: i32 = 3;
    /// How many rules are tried for a goal.
    pub const RULE_TRIES: usize = 6;
    /// Each may waste so many steps, and so many more for each node of the budget.
    pub const RULE_STEPS: (i32, i32) = (30, 10);
    /// How many operands are tried for a side condition.
    pub const OPERAND_TRIES: usize = 3;
    /// The budgets that suit a leaf, a rule with one part, and a rule with more.
    pub const BUDGETS: [f32; 3] = [2.0, 4.0, 8.0];
    /// An instance has one of these as the most budget of an element. Many small statements interact most.
    pub const ELEMENT_BUDGETS: [f32; 3] = [3.0, 5.0, 9.0];
    /// The weight of one more element, for each node of the budget.
    pub const ELEMENT_WEIGHT: f32 = 2.0;
    /// That of a rule for which there is no budget.
    pub const OVERDRAWN_WEIGHT: f32 = 0.003;
    /// That of a rule with no premise, which does nothing to the state.
    pub const AXIOM_WEIGHT: f32 = 0.3;
    /// That of an element that declares a name, where there is none in scope, one, or more.
    pub const DECLARATION_WEIGHTS: [f32; 3] = [10.0, 5.0, 2.0];
    /// The tries and successes that each rule starts with.
    pub const PRIOR_COUNTS: (f32, f32) = (1.0, 0.5);
    /// A rule that applies less often than this is tried less again.
    pub const HOPELESS_RATE: f32 = 0.1;
}

/// Breeding and growing programs that do much when they run.
pub mod eventful {
    /// How many of the programs come from the walk.
    pub const EVENTFUL_SHARE: f32 = 0.55;
    /// And how many of those are stuck, where a change can make one so.
    pub const STUCK_SHARE: f32 = 0.1;
    /// The most fuel for a program's type, and for its run.
    pub const TRIAL_FUEL: u64 = 2_500;
    /// A changed program gets this many times the fuel that the old one used, and this much more.
    pub const FUEL_GROWTH: (u64, u64) = (2, 200);
    /// The work of each breeding. The last goes for all that follow.
    pub const BREEDING_WORK: [u64; 3] = [2_000_000, 5_000_000, 7_000_000];
    /// And that for each program of a batch.
    pub const DRAW_WORK: u64 = 1_200;
    /// What a change counts as, beside its run.
    pub const PROPOSAL_WORK: u64 = 20;
    /// And a step of the generator.
    pub const STEP_WORK: u64 = 4;
    /// How often a walk starts from a program that was bred before.
    pub const BRED_START: f32 = 0.5;
    /// Or from one that recurs, or is an example.
    pub const SEED_START: f32 = 0.15;
    /// The others start from a random program of up to this size.
    pub const FIRST_SIZE: u32 = 80;
    /// It is the one with the rarest features among so many.
    pub const RIVALS: usize = 24;
    /// Breeding ends if so many in a row do not finish.
    pub const MOST_FAILED_STARTS: usize = 100;
    /// The weight of the programs that use a rule in focus, such as one that was edited.
    pub const FOCUS_WEIGHT: f32 = 50.0;
    /// How many programs a walk gives while breeding.
    pub const WALK_LENGTH: usize = 8;
    /// How often the walk of a batch starts again.
    pub const RESTART_SHARE: f32 = 0.15;
    /// A walk ends after this many changes that bring nothing.
    pub const DRAW_TRIES: usize = 200;
    /// The most nodes, names and numbers in a program.
    pub const MOST_PARTS: usize = 400;
    /// The counts start as if there had been so many programs, of which so many had each feature.
    pub const PRIOR_COUNTS: (f32, f32) = (20.0, 5.0);
    /// A feature adds the logarithm of its rarity to a score, up to this.
    pub const MOST_RARITY: f32 = 4.0;
    /// And this, however common it is.
    pub const FEATURE_WORTH: f32 = 0.3;
    /// The use of a rule counts as so many features.
    pub const RULE_WEIGHT: u32 = 3;
    /// A node costs this much, and this much more for each node that the program has.
    pub const NODE_PRICE: (f32, f32) = (0.5, 0.04);
    /// A change that loses this much is kept about one time in three.
    pub const TEMPERATURE: f32 = 3.0;
    /// How many walks shed what does not show in the answer.
    pub const PRUNING_SHARE: f32 = 0.5;
    /// In those, such a change gains this if it makes the program smaller, and otherwise loses it.
    pub const PRUNING_GAIN: f32 = 8.0;
    /// How often a program is given out that scores better, but has the same answer as the last.
    pub const HIDDEN_SHARE: f32 = 0.3;
}

/// The changes that the walk among programs tries.
pub mod phrases {
    /// Those of replacing, wrapping, cutting, declaring, lengthening and regrowing.
    pub const CHANGE_WEIGHTS: [f32; 6] = [4.0, 4.0, 1.0, 4.0, 1.0, 0.5];
    /// The weight of a cut to a part that is no child.
    pub const DEEP_CUT: f32 = 0.2;
    /// A production counts as having had so many tries, of which a quarter ran.
    pub const PRIOR_TRIES: f32 = 20.0;
    /// Its weight is this power of its tries for each that ran.
    pub const PERSISTENCE: f32 = 0.3;
    /// How often a name that nothing binds is used outside the part that declares it.
    pub const BEFORE_USE: f32 = 0.6;
    /// How often the use of a new name goes around a part, and does not replace it.
    pub const USE_AROUND: f32 = 0.3;
    /// How often the declaration takes in the part that was replaced.
    pub const EXTRACTION: f32 = 0.6;
    /// The tries at a phrase that has the new name.
    pub const NAME_TRIES: usize = 8;
    /// The weight of a production that has room for it.
    pub const WANTED_WEIGHT: f32 = 4.0;
    /// How often it takes a place that is offered.
    pub const WANTED_SHARE: f32 = 0.8;
    /// And a part that a phrase must take in.
    pub const PIECE_SHARE: f32 = 0.65;
    /// How often a replacement is a mere operand.
    pub const LEAF_REPLACEMENT: f32 = 0.45;
    /// How often a phrase may be two productions deep.
    pub const TWO_DEEP: f32 = 0.4;
    /// And how many of its operands are then productions.
    pub const DEEP_OPERAND: f32 = 0.5;
    /// The weight of a leaf at the head of a phrase.
    pub const LEAF_WEIGHT: f32 = 0.3;
    /// The weight of a variable as an operand, where a constant has 1.
    pub const VARIABLE_OPERAND: f32 = 6.0;
    /// And that of any other production.
    pub const COMPOUND_OPERAND: f32 = 0.02;
    /// After so many nodes, each operand is just the least term of its sort.
    pub const MOST_NODES: usize = 16;
    /// How often an annotation is a copy of another, and how often a part of the bulk is.
    pub const COPY_SHARES: [f32; 2] = [0.4, 0.15];
    /// The most nodes in a copy.
    pub const LARGEST_COPY: u32 = 10;
    /// The lengths of a new sequence.
    pub const LENGTHS: [usize; 7] = [0, 0, 1, 1, 1, 2, 2];
    /// The size of a new string, set or map.
    pub const COLLECTION_SIZE: i32 = 2;
    /// The new numbers. Small ones make loops end, and indices fit.
    pub const NUMBERS: [i64; 9] = [0, 0, 1, 1, 2, 2, 3, 4, 7];
    /// How often a name is chosen with no regard to the program.
    pub const ANY_NAME: f32 = 0.15;
    /// It is then one of the first so many.
    pub const NAMES: usize = 3;
}

/// What differs from one instance to the next.
pub(crate) mod style {
    /// Out of 8: how many rules are all but switched off, so that the others meet.
    pub const SPARSENESS: [u32; 6] = [0, 0, 2, 3, 4, 5];
    /// A calculus needs this many rules for each unit of that, or too few would be left.
    pub const RULES_PER_SPARSENESS: u32 = 5;
    pub const SWITCHED_OFF: f32 = 0.02;
    /// The weights of the rules that are left.
    pub const SWARM_WEIGHTS: [f32; 8] = [0.5, 1.0, 1.0, 1.0, 1.0, 1.5, 2.0, 3.0];
    /// A leaf may be the only way to end a goal.
    pub const LEAST_LEAF_WEIGHT: f32 = 0.3;
    /// These are described on the fields of `Style`.
    pub const SHADOWING: [f32; 6] = [0.0, 0.0, 0.1, 0.1, 0.3, 0.6];
    pub const EQUALITY: [f32; 5] = [0.1, 0.1, 0.35, 0.35, 0.7];
    pub const OPENNESS: [f32; 4] = [0.0, 0.0, 0.15, 0.5];
    pub const REUSE: [f32; 3] = [0.0, 0.3, 0.7];
    pub const EARLY_TYPES: [f32; 4] = [0.0, 0.0, 0.3, 0.8];
    pub const LABELS: [usize; 3] = [2, 3, 4];
    pub const LARGE_NUMBERS: f32 = 0.15;
    pub const ANNOTATION_SIZES: [usize; 4] = [2, 3, 4, 5];
    /// In a program that is to be run: the most budget of an operand, and a factor on the weight of a variable.
    /// With no limit, arithmetic takes the room of statements. With no constants, every assignment is `x := x`.
    pub const OPERAND_BUDGETS: [usize; 5] = [2, 3, 4, 6, 1_000];
    pub const VARIABLE_FACTORS: [f32; 2] = [1.0, 0.15];
    /// The tries and successes that each method starts with.
    pub const METHOD_PRIORS: [(f32, f32); 3] = [(3.0, 3.0), (1.0, 0.3), (1.0, 0.3)];
    /// Below this rate of success, deriving shares its work with the other methods.
    pub const TROUBLED_RATE: f32 = 0.3;
    /// The most that this adds to their weight.
    pub const MOST_TROUBLE: f32 = 4.0;
    /// A term from the grammar is cheap, and counts as this much of a try.
    pub const GRAMMAR_TRY: f32 = 0.5;
    /// An instance of this many nodes is a whole success, whatever its budget.
    pub const FULL_SIZE: u32 = 16;
    /// The steps for each node that one try may take.
    pub const FAIR_STEPS: f32 = 12.0;
    /// A method that has always failed is still tried now and then.
    pub const LEAST_RATE: f32 = 0.01;
}

/// The size of instances in a plain stream.
pub(crate) mod sizes {
    /// The least and the greatest budget for each node that is wanted.
    pub const BUDGET_RATIOS: [f32; 2] = [0.25, 1.5];
    /// Shared types can come out far larger than they cost. An instance is dropped if it is over
    /// this many times its size, and this much more.
    pub const LIMIT_FACTOR: u32 = 4;
    pub const LEAST_LIMIT: u32 = 40;
}

/// The tactics that start from nothing.
pub mod tactics {
    /// The first shares of the work, in the order of `TacticId`.
    pub const SHARES: [f32; 16] =
        [30.0, 0.3, 1.5, 6.0, 2.5, 2.0, 2.0, 2.0, 3.0, 0.5, 10.0, 10.0, 30.0, 60.0, 60.0, 200.0];
    /// After so many tests `follow` has this share. A reduct finds a little less than a new term, which
    /// counts at first, but it costs a third to an eighth as much.
    pub const LATER_FOLLOWING: (u64, f32) = (250, 30.0);
    /// And `write` joins in, if fewer of the derivations than this have come to an instance at all.
    pub const WRITING_RATE: f32 = 0.5;
    /// It applies from a third of this many rules to all. A statement says little without several before it.
    pub const WRITTEN_BUDGET: u32 = 30;
    /// A larger instance costs more than the several that it could be split into.
    pub const LARGEST_TEST: u32 = 400;
    /// How often a subterm starts from a rule's left side, when aiming.
    pub const AIMING: [f32; 3] = [0.15, 0.3, 0.6];
    /// The same, when building.
    pub const BUILD_AIMING: [f32; 3] = [0.1, 0.3, 0.6];
    /// How often aiming takes the contexts of a kept test, if next to none of its own meet the premises.
    pub const BORROWING: f32 = 1.1;
    /// A rule is aimed at in proportion to its uses to the minus this.
    pub const RARITY_EXPONENT: f32 = 0.7;
    /// A rule is rare if under one test in so many uses it. Commoner ones lose by fuller shapes.
    pub const RARE_RULE: u64 = 50;
    /// How often building uses a kept test as a piece.
    pub const BUILD_PIECES: f32 = 0.1;
    /// How often an instance of a plain stream is built forwards, if the rules call functions.
    pub const PLAIN_EAGER_SHARE: f32 = 0.15;
    /// More examples than this would crowd out the search.
    pub const MOST_EXAMPLES: usize = 48;
    /// How many more times an example that gives only some roots is completed.
    pub const COMPLETIONS: usize = 3;
    /// Each turn of an enumeration must first find its place again, so it makes several instances.
    pub const ENUMERATED_AT_ONCE: usize = 4;
    /// The most choices in one turn.
    pub const ENUMERATION_EFFORT: u64 = 100;
    /// A sort with few terms of each size has nothing new beyond this.
    pub const LARGEST_ENUMERATED: u32 = 40;
}

/// The tactics that vary a kept test.
pub(crate) mod variation {
    /// The weight of a site that holds a name, and of one that holds neither a name nor bulk.
    pub const NAME_SITE: f32 = 0.15;
    pub const OTHER_SITE: f32 = 0.5;
    /// How often a root that was not changed is derived again.
    pub const FORGET_GUESSED: f32 = 0.85;
    pub const FORGET_OTHER: f32 = 0.2;
    pub const FORGET_SUBJECT: f32 = 0.1;
    /// How often the contexts keep their entries, and may gain more.
    pub const OPEN_CONTEXTS: f32 = 0.5;
    /// The budget of a new part. A small change keeps what made the test worth keeping.
    pub const BUDGETS: [u32; 8] = [1, 2, 3, 3, 4, 5, 7, 10];
    /// How often a new part is built forwards, and how often it starts from a rule's left side.
    pub const EAGER_SHARE: f32 = 0.4;
    pub const AIMING: [f32; 3] = [0.0, 0.3, 0.7];
    /// How often the old part may be built into the new one.
    pub const KEEP_OLD_PART: f32 = 0.5;
    /// Replacing, wrapping and splicing, and swapping a leaf.
    pub const EDIT_WEIGHTS: [f32; 4] = [0.6, 1.3, 1.0, 2.0];
    /// The size of a term that is drawn for an edit. A larger one would seldom meet the premises.
    pub const EDIT_SIZES: [i32; 5] = [1, 1, 1, 2, 3];
    /// How often the other operand of a wrapping is a part of a kept test.
    pub const KEPT_PART: f32 = 0.4;
    /// The most changes that loosening tries, and the fuel for checking them.
    pub const LOOSENING_TRIES: usize = 24;
    pub const LOOSENING_FUEL: u64 = 2_000;
    /// How often a value in the test is first passed in as an argument.
    pub const PASSED_PART: f32 = 0.8;
    /// How often it starts from a kept test, which may have used the ordering in a rare way already.
    pub const LOOSENED_KEPT: f32 = 0.5;
    /// How often such a change takes a part away.
    pub const LOOSER_BY_LESS: f32 = 0.3;
    /// How often a mirrored part is not changed at all.
    pub const EXACT_COPY: f32 = 0.15;
}

/// The tactic that names a term.
pub(crate) mod share {
    /// How often the uses are in a new term, and not in a kept test: where a step allocates, and where none does.
    pub const NEW_BODY: [f32; 2] = [0.8, 0.3];
    /// How often the uses of an allocation are rules that consume it, in sequence.
    pub const SEQUENCE: f32 = 0.5;
    /// How often the term is the left side of a rule that makes a new name, where there is one.
    pub const ALLOCATING: f32 = 0.75;
    /// The operands of that. At 2 they can be the identity, which has many types.
    pub const OPERAND_SIZES: [i32; 4] = [1, 2, 2, 3];
    /// A part that is no value, against a value, as the one to name.
    pub const COMPUTED_PART: f32 = 12.0;
    /// A form such as `let`, against a function that is applied.
    pub const DIRECT_BINDING: f32 = 3.0;
    /// The budget for the operands of two consumers.
    pub const OPERAND_BUDGETS: [u32; 4] = [1, 1, 2, 4];
    /// The budget of a new term.
    pub const BUDGETS: [u32; 4] = [2, 3, 4, 6];
}

/// The tactic that keeps loops going round.
pub(crate) mod iterate {
    /// Loops that go round this often or more count as alike. A missing fixed point shows in two rounds.
    pub const MOST_ROUNDS: usize = 3;
    /// How often it starts from nothing, and how many candidates it tries for one test.
    pub const NEW_SHARE: f32 = 0.15;
    pub const TRIES: usize = 24;
    /// How often one more change follows, which lets a loop change its counter and its guard together.
    pub const ANOTHER_CHANGE: f32 = 0.6;
    /// The most nodes of a new program. A changed one may grow only up to a limit that is drawn from this
    /// range, or else it would fill with code that never runs.
    pub const NEW_NODES: u32 = 36;
    pub const GROWN_NODES: [u32; 2] = [8, 49];
    /// A new program has at most so many statements, and this depth.
    pub const MOST_STATEMENTS: usize = 5;
    pub const MOST_DEPTH: u32 = 10;
    /// How many names an instance has, and its numbers.
    pub const NAMES: [usize; 4] = [2, 3, 3, 3];
    pub const NUMBERS: [i64; 8] = [0, 0, 0, 1, 1, 1, 2, -1];
    /// How often an expression has operands of its own sort.
    pub const COMPOUND_SHARE: f32 = 0.1;
    /// The weight of a production that is too large or too small, of a constant such as `skip`, and of
    /// a loop or one with a name.
    pub const UNFIT_WEIGHT: f32 = 1e-4;
    pub const CONSTANT_WEIGHT: f32 = 0.1;
    pub const FAVOURED_WEIGHT: f32 = 2.0;
    /// And of one that only joins statements. A value must pass through several to show a fault.
    pub const SEQUENCE_WEIGHT: f32 = 8.0;
    /// How often a change cuts a part down to one of its own, and else puts a statement around another.
    pub const CUT_SHARE: f32 = 0.3;
    pub const WRAP_SHARE: f32 = 0.85;
}

/// What a search keeps, and how it shares its work among the tactics.
pub mod feedback {
    /// The most tests that are kept, which bounds the memory of a search.
    pub const MOST_KEPT: usize = 4_096;
    /// The most nodes, names and numbers in a kept test.
    pub const MOST_KEPT_PARTS: usize = 400;
    /// A test counts one node larger for each so many units of fuel, so that slow ones give way.
    pub const FUEL_PER_NODE: u64 = 100;
    /// The rarest of so many features gives the test to vary.
    pub const TOURNAMENT: usize = 4;
    /// How often those are features of how a rule was used, which are few and say most.
    pub const MANNER_SHARE: f32 = 0.4;
    /// A feature that so many tests have had is no longer news.
    pub const COMMON: u32 = 8;
    /// A step of a derivation, and the fixed cost of a test, in units of fuel.
    pub const STEP_WORK: u64 = 6;
    /// The same for all that goes into one proposal.
    pub const PROPOSAL_WORK: u64 = 40;
    /// A budget is a number of tests, so each is also charged this many times the mean work of one.
    pub const TEST_CHARGE: f32 = 1.0;
    /// The least and the greatest factor on a tactic's share, for what it finds.
    pub const SHARE_FACTORS: [f32; 2] = [0.1, 3.0];
    /// How much of a tactic's record is left after each of its turns.
    pub const MEMORY: f32 = 0.99;
    /// The fuel for the premises of a variation. Most that need more do not meet them.
    pub const CANDIDATE_FUEL: u64 = 2_500;
    /// A variation that meets them in more ways than this costs as much as hundreds of others.
    pub const CANDIDATE_ROWS: usize = 100;
    /// What a test is worth that shows nothing new.
    pub const PLAIN_GAIN: f32 = 0.05;
    /// And each node of it, if it was derived from nothing. Features do not see all that is new.
    pub const NODE_GAIN: f32 = 0.02;
    /// If fewer proposals than this meet the premises, those that come close are kept too.
    pub const SPARSE_RATE: f32 = 0.05;
    /// A test that was run before is passed over, so many times for each new one. Some lemmas have few instances.
    pub const SKIPS_PER_NEW_TEST: u32 = 2;
    /// And at most so many times in a row.
    pub const MOST_SKIPS: u32 = 8;
    /// How many tests are remembered for that.
    pub const REMEMBERED_TESTS: usize = 1 << 13;
}

/// The most rules that a new derivation applies. Work is in units of fuel.
pub mod size_limit {
    /// At first. Most faults show in small tests, which cost least.
    pub const FIRST_BUDGET: f32 = 16.0;
    /// It grows by one for each test, within these bounds.
    pub const BUDGETS: [f32; 2] = [4.0, 40.0];
    /// What a test takes beyond this is charged to a credit.
    pub const DEAR_WORK: u64 = 4_000;
    /// Each other test pays back this much.
    pub const REPAID_WORK: i64 = 1_000;
    /// The bounds of the credit. With a lower one, a single test would keep all the others small.
    pub const CREDITS: [i64; 2] = [-50_000, 60_000];
    /// The factor for each dear test that finds the credit used up.
    pub const FALL: f32 = 0.6;
}

/// Using the result of a program.
pub mod observe {
    /// A larger program is dear to type again at each try.
    pub const LARGEST_PROGRAM: u32 = 40;
    /// How many operands are tried for one program.
    pub const TRIES: usize = 6;
    /// An operand that refuses a smaller share of the programs asks nothing of their types.
    pub const LEAST_REFUSALS: f32 = 0.3;
    /// Each starts as if it had refused so many, so that a little luck does not rule it out.
    pub const PRIOR_REFUSALS: f32 = 4.0;
    /// They are tried in proportion to that share, to this power.
    pub const CHOOSINESS: i32 = 4;
    /// The most rules for the production's other operands.
    pub const MOST_BUDGET: usize = 4;
}

/// Walking among tables of declarations.
pub mod declare {
    /// How many changes are tried between two tests.
    pub const CHANGES: usize = 8;
    /// Of splicing, replacing, copying and dropping.
    pub const CHANGE_WEIGHTS: [f32; 4] = [3.0, 3.0, 2.0, 1.0];
    /// The most subterms of a part that is replaced. A larger change seldom leaves a table well formed.
    pub const SMALL_PART: usize = 4;
    /// How often a part comes from a kept test. That brings back a kind of declaration that the walk has lost.
    pub const KEPT_DONOR: f32 = 0.25;
    /// How often a copy gets a new name, where it could keep its own.
    pub const RENAMED_COPY: f32 = 0.4;
    /// How often the walk starts again from a kept test.
    pub const RESTART: f32 = 0.002;
    /// How many declarations it then heads for.
    pub const DECLARATIONS: [usize; 3] = [2, 3, 4];
    /// What each one more or fewer costs. A change that costs `c` is kept once in `e^c` times.
    pub const DECLARATION_COST: f32 = 14.0;
    /// What a sequence within a declaration costs if it is empty.
    pub const EMPTY_COST: f32 = 3.0;
    /// And otherwise, times the square of its elements after the first.
    pub const LENGTH_COST: f32 = 1.5;
    /// What each label costs, after the first of its sort.
    pub const LABEL_COST: f32 = 5.0;
    /// What a constant costs, such as the root of a hierarchy, since it refers to no declaration.
    pub const CONSTANT_COST: f32 = 3.0;
    /// What each node of a body costs.
    pub const BODY_COST: f32 = 0.4;
    /// What each other production is worth. Without it, a table has only the cheapest kind of declaration.
    pub const FORM_GAIN: f32 = 6.0;
    /// A program with fewer labels, such as a class and a member, asks little of a table.
    pub const LEAST_LABELS: usize = 2;
    /// The rules for a new program.
    pub const BUDGETS: [u32; 4] = [3, 5, 7, 10];
    /// How often its premises are made ground in turn.
    pub const EAGER_SHARE: f32 = 0.5;
}
