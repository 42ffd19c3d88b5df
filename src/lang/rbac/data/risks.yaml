# Requests that are dangerous, as rules, the gravest first. They follow the risks that Kubernetes' guide,
# "Role Based Access Control Good Practices", names. `""` as a name is a request that has none.

escalation:
  - so: it can give itself or others any role
    verbs: [bind, escalate]
    apiGroups: [rbac.authorization.k8s.io]
    resources: [clusterroles, roles]
  - so: it can act as someone else
    verbs: [impersonate]
    apiGroups: ["", authentication.k8s.io]
    resources: [users, groups, serviceaccounts, uids]
  - so: it can run a pod as any service account there, with any secret there
    verbs: [create]
    apiGroups: [""]
    resources: [pods, replicationcontrollers]
    resourceNames: [""]
  - so: it can run a pod as any service account there, with any secret there
    verbs: [create]
    apiGroups: [apps]
    resources: [deployments, daemonsets, replicasets, statefulsets]
    resourceNames: [""]
  - so: it can run a pod as any service account there, with any secret there
    verbs: [create]
    apiGroups: [batch]
    resources: [jobs, cronjobs]
    resourceNames: [""]
  - so: it can run commands in a pod, as that pod's service account
    verbs: [create, get]
    apiGroups: [""]
    resources: [pods/exec, pods/attach]
  - so: it can run commands in any pod on a node, past admission and the audit log
    verbs: [create, get]
    apiGroups: [""]
    resources: [nodes/proxy]
    scope: cluster
  - so: it can act as a service account
    verbs: [create]
    apiGroups: [""]
    resources: [serviceaccounts/token]
  - so: it can put its own code in a pod
    verbs: [patch, update]
    apiGroups: [""]
    resources: [pods, pods/ephemeralcontainers, replicationcontrollers]
  - so: it can put its own code in a workload
    verbs: [patch, update]
    apiGroups: [apps]
    resources: [deployments, daemonsets, replicasets, statefulsets]
  - so: it can put its own code in a workload
    verbs: [patch, update]
    apiGroups: [batch]
    resources: [cronjobs]
  - so: it can read or change every object that is admitted
    verbs: [create, patch, update]
    apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
    scope: cluster
  - so: it can have a client certificate issued in any name
    verbs: [patch, update]
    apiGroups: [certificates.k8s.io]
    resources: [certificatesigningrequests/approval]
    scope: cluster
  - so: it can mount a node's files
    verbs: [create]
    apiGroups: [""]
    resources: [persistentvolumes]
    resourceNames: [""]
    scope: cluster
  - so: it can change the labels that pod security and network policies go by
    verbs: [patch, update]
    apiGroups: [""]
    resources: [namespaces]

credentials:
  - so: it can read what secrets hold
    verbs: [get, list, watch]
    apiGroups: [""]
    resources: [secrets]
  - so: it can get a service account's token
    verbs: [create]
    apiGroups: [""]
    resources: [serviceaccounts/token]
