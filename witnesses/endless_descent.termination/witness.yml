- entry_type: violation_sequence
  metadata:
    format_version: '2.1'
    uuid: '6fdf564f-1c8c-4714-8a13-4d18f460f96a'
    creation_time: '2026-12-29T04:54:48Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-arithmetic/endless_descent.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-arithmetic/endless_descent.c': '59436e44e46b7767357fc4c0e1ffc92103dbb34e2f41ad78f0107c88c8d73443'}
      specification: 'CHECK( init(main()), LTL(F end) )'
      data_model: ILP32
      language: C
  content:
    - segment:
        - waypoint:
            type: function_return
            action: follow
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/endless_descent.c', line: 16, column: 39, function: 'main'}
            constraint: {value: '\result == 1', format: ext_c_expression}
    - segment:
        - waypoint:
            type: assumption
            action: cycle
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/endless_descent.c', line: 12, column: 15, function: 'descend'}
            constraint: {value: '1', format: c_expression}
