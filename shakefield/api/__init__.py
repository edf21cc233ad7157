"""The public functions and classes, with one module for each task. QGIS never imports this package.

Each function has an explicit signature, so that editors and `help` show its parameters, and starts by
collecting its arguments into option groups:

    ground_options = build_option_group(SiteConditionOptions, locals())

`build_option_group` selects the arguments that are named after the group's options, so a new option needs only
its declaration and a parameter. Only typed groups are passed on, to the code that the command also calls.
"""
