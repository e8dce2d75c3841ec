# The entry for the fm-tools repository. The submitter replaces each FILL-IN.
id: chora
name: chora
description: A verifier for recursive C programs that summarises functions by recurrences.
input_languages:
  - C
project_url: FILL-IN (the project's public page)
spdx_license_identifier: Apache-2.0
benchexec_toolinfo_module: chora.py
fmtools_format_version: "2.0"
fmtools_entry_maintainers:
  - FILL-IN (a GitLab user name)

maintainers:
  - name: FILL-IN
    orcid: FILL-IN
    institution: FILL-IN
    country: FILL-IN
    url: FILL-IN

versions:
  - version: "@VERSION@"
    doi: FILL-IN (the DOI that Zenodo gives chora.zip)
    benchexec_toolinfo_options: []
    required_ubuntu_packages:
      - gcc
      - gcc-multilib

competition_participations:
  - competition: FILL-IN (SV-COMP and the year)
    track: Verification
    tool_version: "@VERSION@"
    jury_member: &person
      name: FILL-IN
      orcid: FILL-IN
      institution: FILL-IN
      country: FILL-IN
      url: FILL-IN
    participants: [*person]
  - competition: FILL-IN (SV-COMP and the year)
    track: Validation of Correctness Witnesses v1
    tool_version: "@VERSION@"
    jury_member: *person
    participants: [*person]
  - competition: FILL-IN (SV-COMP and the year)
    track: Validation of Correctness Witnesses v2
    tool_version: "@VERSION@"
    jury_member: *person
    participants: [*person]
  - competition: FILL-IN (SV-COMP and the year)
    track: Validation of Violation Witnesses v1
    tool_version: "@VERSION@"
    jury_member: *person
    participants: [*person]
  - competition: FILL-IN (SV-COMP and the year)
    track: Validation of Violation Witnesses v2
    tool_version: "@VERSION@"
    jury_member: *person
    participants: [*person]

techniques:
  - Bit-Precise Analysis
  - Bounded Model Checking
  - Explicit-Value Analysis
  - Portfolio
  - Ranking Functions
  - Symbolic Execution

frameworks_solvers:
  - Z3

literature: []
