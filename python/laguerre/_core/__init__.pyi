"""The C++ extension. Each submodule has its stub beside this one."""
