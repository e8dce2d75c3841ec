<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- The bundled tasks, under small limits. -->
<benchmark tool="toolinfo.chora" timelimit="10 s" memlimit="2 GB" cpuCores="1">
  <resultfiles>**/witness.*</resultfiles>
  <resultfiles>**/harness.c</resultfiles>

  <rundefinition name="unreach-call">
    <propertyfile>../sv-benchmarks-subset/properties/unreach-call.prp</propertyfile>
  </rundefinition>

  <rundefinition name="no-overflow">
    <propertyfile>../sv-benchmarks-subset/properties/no-overflow.prp</propertyfile>
  </rundefinition>

  <rundefinition name="termination">
    <propertyfile>../sv-benchmarks-subset/properties/termination.prp</propertyfile>
  </rundefinition>

  <tasks name="ReachSafety-Recursive">
    <includesfile>../sv-benchmarks-subset/ReachSafety-Recursive.set</includesfile>
  </tasks>

  <columns>
    <column title="engine">Engine</column>
  </columns>
</benchmark>
