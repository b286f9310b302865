#!/usr/bin/env python3
"""Checks that HiGHS and SCIP read our exported files and find our optimal values.

Run it from the root. Needs `pip install highspy pyscipopt`. Neither solver reads CBF, so it is parsed here and handed to SCIP.
"""

import os
import subprocess
import sys
import tempfile

import highspy
import pyscipopt


def highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(path) != highspy.HighsStatus.kError, "unreadable"
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, solver.getModelStatus()
    return solver.getObjectiveValue()


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    if path.endswith(".cbf"):
        read_cbf(model, path)
    else:
        model.readProblem(path)
    model.setParam("limits/gap", 1e-6)
    model.setParam("limits/time", 20)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit"), model.getStatus()
    return model.getObjVal()


def read_cbf(model, path):
    sections = {}
    with open(path) as file:
        for block in file.read().split("\n\n"):
            keyword, head, *body = [line.split() for line in block.splitlines() if not line.startswith("#")]
            sections[keyword[0]] = (head, body)

    def body(keyword):
        return sections.get(keyword, ([], []))[1]

    for keyword in ("INT", "OBJACOORD", "ACOORD", "BCOORD"):
        assert len(body(keyword)) == int(sections.get(keyword, (["0"],))[0][0]), keyword
    # SCIP knows a cone only while its rows stay variables of their own.
    model.setParams({"presolving/donotaggr": True, "presolving/donotmultaggr": True})
    integers = {int(j) for (j,) in body("INT")}
    x = [model.addVar(lb=None, vtype="I" if j in integers else "C") for j in range(int(sections["VAR"][0][0]))]
    cost = pyscipopt.quicksum(float(value) * x[int(j)] for j, value in body("OBJACOORD"))
    sense = {"MIN": "minimize", "MAX": "maximize"}[sections["OBJSENSE"][0][0]]
    model.setObjective(cost + float(sections["OBJBCOORD"][0][0]), sense)

    sums = [pyscipopt.Expr() for _ in range(int(sections.get("CON", (["0"],))[0][0]))]
    for i, j, value in body("ACOORD"):
        sums[int(i)] += float(value) * x[int(j)]
    for i, value in body("BCOORD"):
        sums[int(i)] += float(value)
    rows = [model.addVar(lb=None) for _ in sums]
    for row, total in zip(rows, sums):
        model.addCons(row == total)
    for cone, length in body("CON"):
        r, rows = rows[: int(length)], rows[int(length) :]
        signed = {"L=": r, "L+": r, "Q": r[:1]}.get(cone, r[:2])
        for row in signed:
            model.chgVarLb(row, 0)
            if cone == "L=":
                model.chgVarUb(row, 0)
        if cone == "Q":
            model.addCons(pyscipopt.quicksum(row * row for row in r[1:]) <= r[0] * r[0])
        elif cone == "EXP":
            model.addCons(r[1] * pyscipopt.exp(r[2] / r[1]) <= r[0])
        elif cone.endswith(":POW"):
            _, (a,), (b,) = body("POWCONES")[3 * int(cone[1:-4]) :][:3]
            model.addCons(abs(r[2]) <= r[0] ** float(a) * r[1] ** float(b))
    assert not rows, "rows outside every cone"


def main():
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        # The tests' build has the program in it, and any other would compile the library again.
        subprocess.run(["cargo", "test", "--workspace", "--no-run", "--quiet"], check=True)
        command = [os.path.join(os.environ.get("CARGO_TARGET_DIR", "target"), "debug", "export_samples"), folder]
        for line in subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines():
            ours, path = line.split(" ", 1)
            # HiGHS takes neither cones nor quadratic constraints.
            for reader in [scip] if path.endswith(".cbf") or "nonconvex" in path else [scip, highs]:
                theirs = reader(path)
                agrees = abs(theirs - float(ours)) <= 2e-5 * max(1, abs(theirs))
                failures += not agrees
                print("ok  " if agrees else "FAIL", reader.__name__, path[len(folder) + 1 :], ours, theirs)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
