"""Keeps the runs of a calibration by release 851a03a in the results, though its rounds chose other points."""

import json
from dataclasses import replace

import numpy as np

from sweep.design.labels import SETTING
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.plans import Locator, read_plan
from sweep.store.runs.ledger import FAILED, OK, Ledger
from sweep.study.rounds.question_plans import CheckedQuestion, Points

_KEY = "released_plan"


def noting_released_plan(asked: CheckedQuestion, folder: Folder) -> CheckedQuestion:
    """Names the release's plan in the question's record, so that it is still known after a stop, and ever after."""
    earlier, request = folder.earlier(), asked.study.request
    if earlier is None or "question" not in earlier.attrs:
        return asked
    then, now = json.loads(earlier.attrs["question"]), json.loads(request.attrs["question"])
    is_released = then["kind"] == "calibrate" and "version" not in then
    plan_id = earlier.plan_id if is_released else then.get(_KEY)
    if not plan_id or now["kind"] != "calibrate":
        return asked
    attrs = request.attrs | {"question": json.dumps(now | {_KEY: plan_id})}
    return replace(asked, study=replace(asked.study, request=replace(request, attrs=attrs)))


def with_released_runs(asked: CheckedQuestion, points: Points, folder: Folder) -> Points:
    """`points`, and then as round 0 the release's other finished runs of this model at these settings."""
    plan_id = json.loads(asked.study.request.attrs["question"]).get(_KEY)
    if not plan_id or folder.earlier() is None:
        return points
    try:
        released = read_plan(folder.plan_file(plan_id))
    except (FileNotFoundError, container.Damaged):  # overwritten
        return points
    axis = released.axes[0]
    if not points.columns.keys() <= axis.columns.keys():
        return points
    unused = np.ones(released.size, bool)
    unused[Locator(asked.study_of(points).plan).find(released, range(released.size))[0]] = False
    setting = axis.labels.get(SETTING, np.zeros(released.size, int))
    rows = np.flatnonzero(unused & (setting < asked.settings.points))
    if not len(rows):
        return points
    others = Points(
        setting[rows], np.zeros(len(rows), int), {name: axis.columns[name][rows] for name in points.columns}
    )
    # With other fixed values, say, they are not runs of this question, and must not be made.
    manifest = replace(folder.manifest(), plan_id="")
    status = Ledger(folder, manifest, asked.study_of(Points.joined([points, others])).plan).refresh()
    is_finished = np.isin(status[len(points.setting) :], (OK, FAILED))
    return Points.joined([points, others.where(is_finished)])
