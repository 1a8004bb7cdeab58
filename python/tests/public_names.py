"""Prints the names and the parameters that the module promises, for api/python.txt."""

import inspect

import gpufista

for name in gpufista.__all__:
    exported = getattr(gpufista, name)
    if inspect.isclass(exported):
        print(f"gpufista.{name}({', '.join(base.__name__ for base in exported.__bases__)})")
        for member in {*vars(exported), *inspect.get_annotations(exported)}:
            if not member.startswith("_"):
                print(f"gpufista.{name}.{member}")
        continue
    print(f"gpufista.{name}")
    for place, parameter in enumerate(inspect.signature(exported).parameters.values()):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
        print(f"gpufista.{name} {parameter.name}{position}")
