"""A model of your own: a plain function, the search for its optimum, and what a paper needs.

Start at `model`, which presents a decorated function to the workflow as a `Model`.

What a user writes:

    declaration      the decorators `minimize` and `maximize`
    calculus         the helpers `integral`, `root`, `argmin` and `argmax`

Loading the function, and telling when it has changed:

    loading          finds the model in a file or a function
    code             runs its code, and makes a digest of it
    files_read       notes the files that it opens
    provenance       checks cached rows against those files, and against a few calls

The search for its optimum:

    calling          calls the function at many points
    problem          its decisions and constraints
    regimes          inputs that change the problem: text, bools and held decisions
    search           continuous decisions, with `lines` for kinks and jumps
    whole_numbers    integer decisions
    trust            whether the best point is unbounded, noisy or undetermined

What it adds to a report, all of which `extension` lists:

    optimality       the first- and second-order conditions at the optimum
    objective_plots  the objective around the optimum
"""
