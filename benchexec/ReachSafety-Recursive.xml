<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- Upstream's tasks, under the competition's limits on time and memory. sv-benchmarks-subset/README.md says how to fetch them. -->
<benchmark tool="toolinfo.chora" timelimit="900 s" memlimit="15 GB" cpuCores="1">
  <resultfiles>**/witness.*</resultfiles>
  <resultfiles>**/harness.c</resultfiles>

  <rundefinition name="unreach-call">
    <propertyfile>../sv-benchmarks/c/properties/unreach-call.prp</propertyfile>
  </rundefinition>

  <rundefinition name="no-overflow">
    <propertyfile>../sv-benchmarks/c/properties/no-overflow.prp</propertyfile>
  </rundefinition>

  <rundefinition name="termination">
    <propertyfile>../sv-benchmarks/c/properties/termination.prp</propertyfile>
  </rundefinition>

  <tasks name="ReachSafety-Recursive">
    <includesfile>../sv-benchmarks/c/ReachSafety-Recursive.set</includesfile>
  </tasks>

  <columns>
    <column title="engine">Engine</column>
  </columns>
</benchmark>
